/* ---- The sine and the cosine on vectors, good to 2 ulp ----
 *
 * The polynomials are Chebyshev fits on the reduced range, from dispgen's tools/fit_elementary.py.
 * Huge and special arguments go to libm, lane by lane.
 */

DG_INLINE void dg_sincos_of(vec x, vec *sine, vec *cosine)
{
    const vec size = dg_abs(x), shifted = size * 0.6366197723675814 + 0x1.8p52, q = shifted - 0x1.8p52;
    const vec r = ((size - q * 0x1.921fb54442p+0) - q * 0x1.a308d31318p-41) - q * 0x1.8a2e03707344ap-81;
    const vec z = r * r, zz = z * z;
    const vec s = r + r * z * (-0.16666666666666666 + z * (0.008333333333330936 + z * -0.00019841269836740532
                  + zz * (2.7557316093198404e-06 + z * -2.5051129896450185e-08 + zz * 1.5917988979397435e-10)));
    const vec c = 1 + z * (-0.5 + z * (0.041666666666666664 + z * -0.0013888888888887389
                  + zz * (2.48015872987544e-05 + z * -2.755731726587808e-07
                  + zz * (2.087614504941318e-09 + z * -1.138254464534925e-11))));
    const bits quadrant = dg_bits(shifted), odd = 0 - (quadrant & 1), huge = ~dg_less(size, dg_splat(4096));
    *sine = dg_flip(dg_select(odd, c, s), quadrant << 62 ^ dg_bits(x));
    *cosine = dg_flip(dg_select(odd, s, c), (quadrant + 1) << 62);
    if (dg_any(huge)) {
        *sine = dg_select(huge, dg_map(sin, x), *sine);
        *cosine = dg_select(huge, dg_map(cos, x), *cosine);
    }
}
