"""The mean of a field over the area of each pixel of its boost. See docs/area-mean.md."""

from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from .cover cimport REACH, SHEET, Cover, Parts, Points, Sheet, first_cell_of
from .faces cimport (
    Cell,
    Point,
    azimuth,
    block_of,
    carry,
    cell_of,
    centre_azimuth,
    height_at,
    ring_number,
    ring_pixel,
    wrapped,
)
from .flags cimport AVERAGED, GAP, SKY, SOME_AVERAGED, SOME_GAPS
from .original cimport Field, Original, diagonals_of, pixel_in, value_at
from .rays cimport RUN
from .simd cimport cloned, doubles

COVERS_AVERAGED = SOME_AVERAGED

cdef enum:
    PROBES = 3  # steps across a box, between the points that ask whether it is wanted

#: A part that has Q and lacks U, or the reverse, counts for so little beside one that has both.
cdef double HALF_KNOWN = 1e-3
#: A pixel covers some gaps if they have more of its weight than this.
cdef double FEW_GAPS = 0.01

cdef struct Sums:  # over the parts of one pixel
    double[2] total  # Σ w F, over the known cells
    double known, weight  # Σ w over those, and over all cells
    uint8_t flags  # of any cell that it covers


cdef cloned _plain_means(
    const Field* field, bint has_flags, Parts* parts, int size, doubles means, uint8_t* covered
) noexcept nogil:
    """The mean of a scalar over each part. It is NaN if the square has a gap or is not whole.

    covered says whether the square is AVERAGED. If only some of it is, the mean is NaN too.
    """
    cdef const int64_t* diagonals
    cdef int64_t[REACH * REACH] pixels
    cdef int at, k
    cdef double total
    cdef uint8_t flags, every
    for at in range(size):
        diagonals = diagonals_of(field, Cell(parts.face[at], parts.x[at], parts.y[at]), REACH)
        if not diagonals:
            means[at] = NAN
            continue
        total = 0
        for k in range(REACH * REACH):
            pixels[k] = diagonals[k % REACH + k // REACH] + parts.x[at] + k % REACH
            total += parts.shares[k][at] * value_at(field, 0, pixels[k])
        flags = every = 0
        if has_flags:
            every = AVERAGED
            for k in range(REACH * REACH):
                flags |= field.flags[pixels[k]]
                every &= field.flags[pixels[k]]
        means[at] = NAN if flags & GAP or flags & AVERAGED != every else total
        covered[at] = every


cdef class Means(Cover):
    """Σ w F / Σ w over the known cells that each pixel covers, where w is area times factor.

    The results go to RING maps, each of which may be None. means takes every mean, and replaced
    takes those of the pixels that cover an AVERAGED cell. covered says what each pixel covers, and
    factors is the mean of the factor.

    Given a RING map of blocks of the original, the boxes that cover no AVERAGED cell are passed
    over. The blocks that have such a cell must be marked, and their neighbours too.
    """

    cdef Original original
    cdef Field field
    cdef object outputs  # keeps the pointers below alive
    cdef char* means
    cdef char* replaced
    cdef uint8_t* covered
    cdef double* factors
    cdef const uint8_t[::1] blocks
    cdef bint has_flags
    cdef Sheet box
    cdef Sums[SHEET * SHEET] sums
    cdef Points centres
    cdef double[2 * RUN] rotation

    def __init__(
        self, Original original, has_flags, geometry, means=None, replaced=None, covered=None,
        factors=None, blocks=None,
    ):
        Cover.__init__(self, original.field.nside, *geometry)
        self.original = original
        self.field = original.field
        self.blocks = None if blocks is None else blocks.view("u1")
        self.has_flags = has_flags
        self.outputs = means, replaced, covered, factors
        self.means = _address(means)
        self.replaced = _address(replaced)
        self.covered = <uint8_t*> _address(covered)
        self.factors = <double*> _address(factors)

    def average(self, const int64_t[:, ::1] boxes):
        """Work on some boxes (face, x, y, width, height) of at most SHEET_SIDE² pixels."""
        cdef Py_ssize_t i
        cdef bint is_choosy = self.blocks is not None
        cdef int64_t nside_blocks = round((len(self.blocks) / 12) ** 0.5) if is_choosy else 0
        with nogil:
            for i in range(boxes.shape[0]):
                self.box = Sheet(boxes[i, 0], 1, boxes[i, 1], boxes[i, 2], boxes[i, 3], boxes[i, 4])
                if is_choosy and not self._looks_at(&self.blocks[0], nside_blocks):
                    continue
                self.trace_corners(self.box)
                if is_choosy and not self._has_averaged_corner():
                    continue
                memset(self.sums, 0, sizeof(self.sums))
                self.walk(self.box, False)
                self._write()

    cdef inline Cell _cell_at(self, int at) noexcept nogil:
        cdef Point point = Point(self.corners.face[at], self.corners.x[at], self.corners.y[at])
        return cell_of(self.nside, point)

    cdef bint _looks_at(self, const uint8_t* blocks, int64_t nside_blocks) noexcept nogil:
        cdef Sheet box = self.box
        cdef int at
        self.trace(
            box.face, box.x, box.y, <double> box.width / PROBES, <double> box.height / PROBES,
            PROBES, PROBES, &self.corners, NULL,
        )
        for at in range((PROBES + 1) * (PROBES + 1)):
            if blocks[block_of(self.nside, nside_blocks, self._cell_at(at))]:
                return True
        return False

    cdef bint _has_averaged_corner(self) noexcept nogil:
        """Such cells come in patches that are five wide, so they cannot slip between corners."""
        cdef uint8_t flags = 0
        cdef int at
        for at in range((self.box.width + 1) * (self.box.height + 1)):
            flags |= self.field.flags[ring_pixel(self.nside, self._cell_at(at))]
        return flags & AVERAGED

    cdef void take(self, Sheet sheet) noexcept nogil:
        cdef double step = 1.0 / sheet.divisions
        cdef int stride = sheet.width + 1, i, j, at
        cdef int[SHEET] columns
        cdef double[RUN] means
        cdef uint8_t[RUN] covered
        cdef double weight
        cdef Sums* row
        cdef Sums* sums
        if self.field.rows == 2:
            self.trace(
                sheet.face, (sheet.x + 0.5) * step, (sheet.y + 0.5) * step, step, step,
                sheet.width, sheet.height, &self.centres, self.rotation,
            )
        else:
            _plain_means(
                &self.field, self.has_flags, &self.parts, stride * sheet.height, means, covered
            )
        for i in range(sheet.width):
            columns[i] = (sheet.x + i) // sheet.divisions - self.box.x
        for j in range(sheet.height):
            row = self.sums + SHEET * ((sheet.y + j) // sheet.divisions - self.box.y)
            for i in range(sheet.width):
                at = j * stride + i
                sums = row + columns[i]
                weight = self.parts.weight[at]
                if not weight:
                    continue
                sums.weight += weight
                if self.field.rows == 2:
                    self._add_polarised(
                        at, sums,
                        Point(sheet.face, (sheet.x + i + 0.5) * step, (sheet.y + j + 0.5) * step),
                    )
                elif isnan(means[at]):
                    self._add_scalar(at, sums)
                else:
                    sums.total[0] += weight * means[at]
                    sums.known += weight
                    sums.flags |= covered[at]

    cdef inline void _add_scalar(self, int at, Sums* sums) noexcept nogil:
        cdef const Field* field = &self.field
        cdef Cell first = first_cell_of(self, at)
        cdef const int64_t* diagonals = diagonals_of(field, first, REACH)
        cdef double weight
        cdef int64_t pixel
        cdef int k
        for k in range(REACH * REACH):
            weight = self.parts.weight[at] * self.parts.shares[k][at]
            if not weight:
                continue
            pixel = pixel_in(field, first, diagonals, k % REACH, k // REACH)
            sums.flags |= field.flags[pixel]
            if not field.flags[pixel] & GAP:
                sums.total[0] += weight * value_at(field, 0, pixel)
                sums.known += weight

    cdef inline void _add_polarised(self, int at, Sums* sums, Point centre) noexcept nogil:
        """Q + iU goes from each cell to the part's source, to the part, and to its pixel."""
        cdef const Field* field = &self.field
        cdef Cell first = first_cell_of(self, at), cell
        cdef const int64_t* diagonals = diagonals_of(field, first, REACH)
        cdef double height = height_at(self.nside, self.centres.ring[at])
        cdef double q = 0, u = 0, known_q = 0, known_u = 0, cell_q, cell_u, share
        cdef int64_t pixel
        cdef uint8_t flags
        cdef int k
        for k in range(REACH * REACH):
            share = self.parts.shares[k][at]
            if not share:
                continue
            pixel = pixel_in(field, first, diagonals, k % REACH, k // REACH)
            flags = field.flags[pixel]
            sums.flags |= flags
            cell_q = 0 if flags & GAP else value_at(field, 0, pixel)
            cell_u = 0 if flags & GAP << 1 else value_at(field, 1, pixel)
            cell = wrapped(self.nside, Cell(first.face, first.x + k % REACH, first.y + k // REACH))
            carry(&cell_q, &cell_u, height, centre_azimuth(self.nside, cell) - self.centres.phi[at])
            if not flags & GAP:
                q += share * cell_q
                known_q += share
            if not flags & GAP << 1:
                u += share * cell_u
                known_u += share
        q = q / known_q if known_q else 0
        u = u / known_u if known_u else 0
        cdef double weight = self.parts.weight[at] * max(known_q, known_u)
        if not (known_q and known_u):
            weight *= HALF_KNOWN
        sums.known += weight

        cdef const double* rotation = self.rotation + 2 * at
        q, u = q * rotation[0] - u * rotation[1], q * rotation[1] + u * rotation[0]
        cdef Point middle = Point(centre.face, <int64_t> centre.x + 0.5, <int64_t> centre.y + 0.5)
        carry(
            &q, &u, height_at(self.nside_out, ring_number(self.nside_out, centre)),
            azimuth(self.nside_out, centre) - azimuth(self.nside_out, middle),
        )
        sums.total[0] += weight * q
        sums.total[1] += weight * u

    cdef void _write(self) noexcept nogil:
        """Go by diagonals, along which the RING pixels are neighbours."""
        cdef Sheet box = self.box
        cdef int64_t n = self.nside_out, pixel
        cdef int diagonal, x, row
        cdef const Sums* sums
        cdef double mean
        for diagonal in range(box.width + box.height - 1):
            for x in range(max(diagonal - box.height + 1, 0), min(diagonal + 1, box.width)):
                sums = self.sums + SHEET * (diagonal - x) + x
                pixel = ring_pixel(n, Cell(box.face, box.x + x, box.y + diagonal - x))
                if self.factors:
                    self.factors[pixel] = sums.weight
                for row in range(self.field.rows):
                    mean = sums.total[row] / sums.known if sums.known else 0
                    if self.means:
                        self._store(self.means, row * 12 * n * n + pixel, mean)
                    if self.replaced and sums.flags & AVERAGED:
                        self._store(self.replaced, row * 12 * n * n + pixel, mean)
                if self.covered and sums.known:
                    self.covered[pixel] = (
                        SOME_AVERAGED if sums.flags & AVERAGED
                        else SOME_GAPS if sums.known < (1 - FEW_GAPS) * sums.weight
                        else SKY
                    )

    cdef inline void _store(self, char* maps, int64_t at, double value) noexcept nogil:
        if self.field.single:
            (<float*> maps)[at] = value
        else:
            (<double*> maps)[at] = value


cdef char* _address(array) except? NULL:
    if array is None:
        return NULL
    cdef uint8_t[::1] as_bytes = array.reshape(-1).view("u1")
    return <char*> &as_bytes[0]
