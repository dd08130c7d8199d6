"""Where each pixel of a ring grid looks in another frame.

A direction is the spinor (cos(θ/2) e^{−iφ/2}, sin(θ/2) e^{iφ/2}). A boost in the x-z plane or a
rotation about y multiplies it by a real 2 × 2 matrix M. With the phases e^{∓iφ/2} taken out,

    p = M_00 cos(θ/2) + M_01 sin(θ/2) e^{iφ},    q = M_11 sin(θ/2) + M_10 cos(θ/2) e^{−iφ},

the new direction has tan(θ/2) = |q/p| and the azimuth φ + arg(q p*), the Doppler factor is
1 / (|p|² + |q|²), and the polarisation basis turns by arg(p q). Unlike the vector formulae, these
stay accurate at the poles and at the apex.
"""

from libc.math cimport M_PI, atan2, cos, fabs, sin, sqrt
from libc.stdint cimport int64_t

cdef enum:
    RUN = 64  # e^{iφ} is the product of one factor per run and one per place in the run


cdef inline double _arg(double x, double y) noexcept nogil:
    """atan2(y, x). Most deflections are small, and its series is then exact and much faster."""
    cdef double t, u
    if fabs(y) >= 0.01 * x:
        return atan2(y, x)
    t = y / x
    u = t * t
    return t * (1 - u * (1.0 / 3 - u * (1.0 / 5 - u * (1.0 / 7))))


cdef inline int64_t _pixel(
    int64_t nside, double north, double south, double phi, double* offset
) noexcept nogil:
    """The RING pixel at cos²(θ/2) = north, sin²(θ/2) = south (Górski et al. 2005, section 4).

    offset, unless NULL, becomes the azimuth from the pixel's centre. The libraries have this
    look-up, but it costs more there than the whole of this loop does.
    """
    cdef double z = north - south, t = phi * (2 / M_PI), radius, part
    cdef int64_t rising, falling, ring, place, shifted
    if fabs(z) <= 2.0 / 3:
        rising = <int64_t> (nside * (t + 0.5 - 0.75 * z))
        falling = <int64_t> (nside * (t + 0.5 + 0.75 * z))
        ring = nside + rising - falling  # counted from the edge of the northern cap
        shifted = 1 - (ring & 1)
        place = (rising + falling - nside + 2 - shifted) // 2
        if offset:
            offset[0] = (t - (place + 0.5 * shifted) / nside) * (M_PI / 2)
        if place >= 4 * nside:
            place -= 4 * nside
        return 2 * nside * (nside - 1) + 4 * nside * ring + place
    radius = nside * sqrt(6 * min(north, south))
    part = t - <int64_t> t
    ring = min(<int64_t> (part * radius) + <int64_t> ((1 - part) * radius) + 1, nside)
    place = min(<int64_t> (t * ring), 4 * ring - 1)
    if offset:
        offset[0] = (t - (place + 0.5) / ring) * (M_PI / 2)
    if z > 0:
        return 2 * ring * (ring - 1) + place
    return 12 * nside * nside - 2 * ring * (ring + 1) + place


def trace(
    const double[::1] theta, const int64_t[::1] nphi, const double[::1] phi0,
    const double[:, ::1] matrix, double azimuth, double[::1] doppler,
    double[:, ::1] location=None, double complex[::1] turn=None,
    int64_t nside=0, int64_t[::1] pixel=None, double[::1] slip=None,
):
    """Fill the arrays that are given, for every pixel of the rings.

    phi0 is measured from the plane in which M acts, and that plane lies at the given azimuth.
    location is (θ, φ). Multiplying Q + iU there by turn gives it in the pixel's own basis. pixel
    is the nearest pixel of a RING map, and slip the angle that a vector gains on the local basis
    when it is carried from that pixel's centre to the location.
    """
    cdef bint locate = location is not None, turning = turn is not None
    cdef bint look_up = pixel is not None, slipping = slip is not None
    cdef Py_ssize_t ring, j, i = 0
    cdef double step, p0, p1, q0, q1, c, s, run_c = 1, run_s = 0
    cdef double px, py, qx, qy, pp, qq, x, y, phi, offset, factor
    cdef double[RUN] place_c
    cdef double[RUN] place_s
    with nogil:
        for ring in range(theta.shape[0]):
            c, s = cos(theta[ring] / 2), sin(theta[ring] / 2)
            p0, p1, q0, q1 = matrix[0, 0] * c, matrix[0, 1] * s, matrix[1, 1] * s, matrix[1, 0] * c
            step = 2 * M_PI / nphi[ring]
            for j in range(min(RUN, nphi[ring])):
                place_c[j], place_s[j] = cos(j * step), sin(j * step)

            for j in range(nphi[ring]):
                phi = phi0[ring] + j * step
                if j % RUN == 0:
                    run_c, run_s = cos(phi), sin(phi)
                c = run_c * place_c[j % RUN] - run_s * place_s[j % RUN]
                s = run_s * place_c[j % RUN] + run_c * place_s[j % RUN]
                # The 1e-100 gives a direction exactly at a pole an azimuth, and so a basis.
                px, py = p0 + p1 * c + 1e-100, p1 * s
                qx, qy = q0 + q1 * c + 1e-100, -q1 * s
                pp, qq = px * px + py * py, qx * qx + qy * qy
                factor = 1 / (pp + qq)
                doppler[i] = factor

                if locate or look_up:
                    phi += azimuth + _arg(qx * px + qy * py, qy * px - qx * py)
                    while phi < 0:
                        phi += 2 * M_PI
                    while phi >= 2 * M_PI:
                        phi -= 2 * M_PI
                if locate:
                    location[i, 0], location[i, 1] = 2 * atan2(sqrt(qq), sqrt(pp)), phi
                if turning:
                    x, y = px * qx - py * qy, px * qy + py * qx
                    turn[i].real = (x * x - y * y) / (pp * qq)
                    turn[i].imag = 2 * x * y / (pp * qq)
                if slipping:
                    pixel[i] = _pixel(nside, pp * factor, qq * factor, phi, &offset)
                    slip[i] = (qq - pp) * factor * offset
                elif look_up:
                    pixel[i] = _pixel(nside, pp * factor, qq * factor, phi, NULL)
                i += 1
