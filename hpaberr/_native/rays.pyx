"""Where each pixel of a ring grid looks in another frame.

A direction is the spinor (cos(θ/2) e^{−iφ/2}, sin(θ/2) e^{iφ/2}). A boost in the x-z plane or a
rotation about y multiplies it by a real 2 × 2 matrix M. With the phases e^{∓iφ/2} taken out,

    p = M_00 cos(θ/2) + M_01 sin(θ/2) e^{iφ},    q = M_11 sin(θ/2) + M_10 cos(θ/2) e^{−iφ},

the new direction has tan(θ/2) = |q/p| and the azimuth φ + arg(q p*), the Doppler factor is
1 / (|p|² + |q|²), and the polarisation basis turns by arg(p q). Unlike the vector formulae, these
stay accurate at the poles and at the apex.
"""

from libc.math cimport M_PI, atan2, ceil, copysign, cos, fabs, sin, sqrt, tan
from libc.stdint cimport int64_t

from .simd cimport cloned, doubles

import math

cdef enum:
    TERMS = 11

# libm's functions are not vectorised, so the stages sum Taylor series instead.
cdef double[TERMS] SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(TERMS)]
cdef double[TERMS] COSINE = [(-1) ** k / math.factorial(2 * k) for k in range(TERMS)]
cdef double[2 * TERMS] ARCTAN = [(-1) ** k / (2 * k + 1) for k in range(2 * TERMS)]


cdef cloned _add_arc(
    Run* run, double theta, double phi0, double step, int first, int count
) noexcept nogil:
    cdef double c = cos(theta / 2), s = sin(theta / 2)
    cdef Py_ssize_t at = run.size
    cdef int i
    for i in range(count):
        run.c[at + i] = c
        run.s[at + i] = s
        run.phi[at + i] = phi0 + (first + i) * step
    run.size += count


cdef cloned _spinors(Run* run, const double* matrix, doubles doppler) noexcept nogil:
    cdef double m00 = matrix[0], m01 = matrix[1], m10 = matrix[2], m11 = matrix[3]
    cdef double half, even, odd, c, s, px, py, qx, qy, pp, qq
    cdef int i, k
    for i in range(run.size):
        half = run.phi[i] / 2 - M_PI * (<int> (run.phi[i] * (0.5 / M_PI) + 8.5) - 8)
        even = odd = 0
        for k in range(TERMS - 1, -1, -1):
            even = even * (half * half) + COSINE[k]
            odd = odd * (half * half) + SINE[k]
        odd *= half
        c = 1 - 2 * odd * odd
        s = 2 * odd * even
        # The 1e-100 gives a direction exactly at a pole an azimuth, and so a basis.
        px = m00 * run.c[i] + m01 * run.s[i] * c + 1e-100
        py = m01 * run.s[i] * s
        qx = m11 * run.s[i] + m10 * run.c[i] * c + 1e-100
        qy = -m10 * run.c[i] * s
        pp = px * px + py * py
        qq = qx * qx + qy * qy
        doppler[i] = 1 / (pp + qq)
        run.north[i] = pp * doppler[i]
        run.south[i] = qq * doppler[i]
        run.px[i] = px
        run.py[i] = py
        run.qx[i] = qx
        run.qy[i] = qy
        run.x[i] = qx * px + qy * py
        run.y[i] = qy * px - qx * py


cdef cloned _arg(Run* run) noexcept nogil:
    """angle = atan2(y, x), folded to within π/8 of zero."""
    cdef double x, y, low, high, t, u, even, odd, angle
    cdef bint far
    cdef int i, k
    for i in range(run.size):
        x = fabs(run.x[i])
        y = fabs(run.y[i])
        low = min(x, y)
        high = max(x, y)
        far = low > 0.4142 * high
        t = (low - high if far else low) / (low + high if far else high)
        u = t * t
        even = 0
        odd = 0
        for k in range(TERMS - 1, -1, -1):
            even = even * (u * u) + ARCTAN[2 * k]
            odd = odd * (u * u) + ARCTAN[2 * k + 1]
        angle = t * (even + u * odd) + (M_PI / 4 if far else 0)
        angle = M_PI / 2 - angle if y > x else angle
        run.angle[i] = copysign(M_PI - angle if run.x[i] < 0 else angle, run.y[i])


cdef cloned _azimuths(Run* run, double azimuth) noexcept nogil:
    """Add the deflection, which is in angle, and bring φ into [0, 2π)."""
    cdef double phi
    cdef int i
    for i in range(run.size):
        phi = run.phi[i] + azimuth + run.angle[i]
        phi -= 2 * M_PI * (<int> (phi * (0.5 / M_PI) + 8) - 8)
        run.phi[i] = max(phi, 0) if phi < 2 * M_PI else 0


cdef cloned _half_angles(Run* run) noexcept nogil:
    cdef int i
    for i in range(run.size):
        run.x[i] = sqrt(run.north[i])
        run.y[i] = sqrt(run.south[i])


cdef cloned _rotations(Run* run, doubles rotation) noexcept nogil:
    """exp(2i arg(p q)), as pairs of real numbers."""
    cdef double x, y, norm
    cdef int i
    for i in range(run.size):
        x = run.px[i] * run.qx[i] - run.py[i] * run.qy[i]
        y = run.px[i] * run.qy[i] + run.py[i] * run.qx[i]
        norm = 1 / (x * x + y * y)
        rotation[2 * i] = (x * x - y * y) * norm
        rotation[2 * i + 1] = 2 * x * y * norm


cdef cloned _ring_coordinates(Run* run, double nside, doubles ring, doubles phi) noexcept nogil:
    cdef double z, radius
    cdef int i
    for i in range(run.size):
        z = run.north[i] - run.south[i]
        radius = sqrt(6 * min(run.north[i], run.south[i]))
        ring[i] = nside * (2 - 1.5 * z if radius > 1 else radius if z > 0 else 4 - radius)
        phi[i] = run.phi[i]


cdef cloned _pixels(Run* run, double nside) noexcept nogil:
    """x becomes the RING pixel (Górski et al. 2005, section 4), and y the transport angle.

    The libraries have this look-up, but it costs more there than all the other stages do.
    """
    cdef double z, t, radius, part, ring, place, belt, cap, centre
    cdef int i, rising, falling, shifted, n = <int> nside
    cdef bint in_belt
    for i in range(run.size):
        z = run.north[i] - run.south[i]
        t = run.phi[i] * (2 / M_PI)
        rising = <int> (nside * (t + 0.5 - 0.75 * z))
        falling = <int> (nside * (t + 0.5 + 0.75 * z))
        ring = n + rising - falling
        shifted = 1 - ((n + rising - falling) & 1)
        place = (rising + falling - n + 2 - shifted) >> 1
        centre = place + 0.5 * shifted
        belt = 2 * nside * (nside - 1 + 2 * ring) + (place if place < 4 * nside else 0)

        radius = nside * sqrt(6 * min(run.north[i], run.south[i]))
        part = t - <int> t
        ring = min(<int> (part * radius) + <int> ((1 - part) * radius) + 1, n)
        place = min(<double> <int> (t * ring), 4 * ring - 1)
        cap = 2 * ring * (ring - 1) if z > 0 else 12 * nside * nside - 2 * ring * (ring + 1)

        in_belt = fabs(z) <= 2.0 / 3
        run.x[i] = belt if in_belt else cap + place
        centre = centre if in_belt else place + 0.5
        ring = nside if in_belt else ring
        run.y[i] = z * (M_PI / 2) * (centre / ring - t)


cdef void follow(
    Run* run, const Mapping* mapping, double nside, double* doppler, double* ring, double* phi,
    double* rotation,
) noexcept nogil:
    """The stages for one run, as far as its sources' ring numbers and φ. rotation may be NULL."""
    _spinors(run, mapping.matrix, doppler)
    if rotation:
        _rotations(run, rotation)
    _arg(run)
    _azimuths(run, mapping.azimuth_out)
    _ring_coordinates(run, nside, ring, phi)


def trace(
    const double[::1] theta, phi, const double[::1] step, tracer, rays,
    double[:, ::1] location=None, double[:, ::1] ring_coordinates=None, int64_t[::1] pixel=None,
    double[::1] transport_angle=None,
):
    """Fill the Rays of a Tracer, and the arrays that are not None, for arcs at φ = phi + j step."""
    cdef const double[::1] phi0 = phi - tracer.lorentz_map.azimuth_in
    cdef const double[:, ::1] matrix = tracer.lorentz_map.matrix
    cdef double azimuth = tracer.lorentz_map.azimuth_out, nside = tracer.nside
    cdef const int64_t[::1] count = rays.size
    cdef double[::1] doppler = rays.doppler
    cdef double complex[::1] rotation = rays.rotation
    cdef Py_ssize_t done = 0, arc = 0
    cdef int i, piece, j = 0
    cdef Run run
    with nogil:
        while done < doppler.shape[0]:
            run.size = 0
            while run.size < RUN and arc < theta.shape[0]:
                piece = min(RUN - run.size, count[arc] - j)
                _add_arc(&run, theta[arc], phi0[arc], step[arc], j, piece)
                j += piece
                if j == count[arc]:
                    arc += 1
                    j = 0

            _spinors(&run, &matrix[0, 0], &doppler[done])
            if rotation is not None:
                _rotations(&run, <double*> &rotation[done])
            if location is not None or ring_coordinates is not None or pixel is not None:
                _arg(&run)
                _azimuths(&run, azimuth)
            if ring_coordinates is not None:
                _ring_coordinates(
                    &run, nside, &ring_coordinates[0, done], &ring_coordinates[1, done]
                )
            if location is not None:
                _half_angles(&run)
                _arg(&run)
                for i in range(run.size):
                    location[done + i, 0] = 2 * run.angle[i]
                    location[done + i, 1] = run.phi[i]
            if pixel is not None:
                _pixels(&run, nside)
                for i in range(run.size):
                    pixel[done + i] = <int64_t> run.x[i]
            if transport_angle is not None:
                for i in range(run.size):
                    transport_angle[done + i] = run.y[i]
            done += run.size


cdef inline double _half_width(
    double theta, double tan_squared, const double[:, ::1] pp, const double[:, ::1] qq,
    Py_ssize_t ring,
) noexcept nogil:
    """The share of a ring, on each side of its middle, whose sources lie north of theta."""
    if theta <= 0 or theta >= M_PI:
        return 0.5 if theta > 0 else 0
    cdef double at_middle = tan_squared * pp[0, ring] - qq[0, ring]
    cdef double opposite = tan_squared * pp[1, ring] - qq[1, ring]
    if at_middle <= 0 or opposite >= 0:
        return 0.5 if at_middle > 0 else 0
    return atan2(sqrt(at_middle), sqrt(-opposite)) / M_PI


def arcs_between(
    double north, double south, const double[:, ::1] pp, const double[:, ::1] qq,
    const double[::1] middle, const int64_t[::1] nphi, int64_t[:, ::1] out,
):
    """List the arcs whose sources lie between two colatitudes, and count them.

    pp and qq are |p|² and |q|² at each ring's middle and opposite it; see the class SourceBands.
    The rows of out get each arc's ring, first pixel and size. It needs four columns for each ring.
    """
    cdef double tan_north = tan(north / 2) ** 2, tan_south = tan(south / 2) ** 2
    cdef double near, far
    cdef Py_ssize_t ring, side, count = 0
    cdef int64_t first, size, piece
    with nogil:
        for ring in range(nphi.shape[0]):
            near = nphi[ring] * _half_width(north, tan_north, pp, qq, ring)
            far = nphi[ring] * _half_width(south, tan_south, pp, qq, ring)
            for side in range(2):
                first = <int64_t> ceil(middle[ring] + (near if side else -far))
                size = <int64_t> ceil(middle[ring] + (far if side else -near)) - first
                while size > 0:  # twice, if the arc crosses φ = 0
                    first = (first % nphi[ring] + nphi[ring]) % nphi[ring]
                    piece = min(size, nphi[ring] - first)
                    out[0, count] = ring
                    out[1, count] = first
                    out[2, count] = piece
                    count += 1
                    first += piece
                    size -= piece
    return count
