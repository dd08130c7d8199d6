cdef enum:
    RUN = 256  # rays that go through the stages together

cdef struct Run:
    int size
    double[RUN] c, s, phi  # cos(θ/2), sin(θ/2) and φ of the pixel; then phi is the source's
    double[RUN] px, py, qx, qy
    double[RUN] north, south  # cos²(θ/2) and sin²(θ/2) of the source
    double[RUN] x, y, angle  # the arguments of _arg, and its result

cdef struct Mapping:  # the LorentzMap of _lorentz/rays.py
    double[4] matrix
    double azimuth_in, azimuth_out


cdef void follow(
    Run* run, const Mapping* mapping, double nside, double* doppler, double* ring, double* phi,
    double* rotation,
) noexcept nogil
