// The page's scripts share one scope, so .ci/run lints them joined, as the page holds them.
import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { "eqeqeq": "error", "no-var": "error", "prefer-const": "error" },
  },
];
