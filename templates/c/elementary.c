/* ---- Elementary functions on blocks, good to 2 ulp ----
 *
 * The polynomials are Chebyshev fits on the reduced ranges, from dispgen's tools/fit_elementary.py.
 * Huge, tiny and special arguments go to libm, lane by lane.
 */

DG_ROUTINE void dg_sincos(const dg_block *block, dg_slot *restrict in, dg_slot *restrict out)
{
    const int count = block->count;
    DG_EACH_VECTOR dg_sincos_of(in[0][i], &out[0][i], &out[1][i]);
}

/* in: y and x. One division takes the angle to within pi/8 of a multiple of pi/4. */
DG_ROUTINE void dg_atan2(const dg_block *block, dg_slot *restrict in, dg_slot *restrict out)
{
    const int count = block->count;
    dg_slot eighths;
    bits plain = ~dg_none(), flat = ~dg_none();
    DG_EACH_VECTOR flat &= dg_less(dg_abs(in[0][i]) + 0x1p-999, 0.414 * in[1][i]) & dg_less(in[1][i], dg_splat(0x1p999));
    if (!dg_any(~flat)) DG_EACH_VECTOR { /* small angles, the usual case, get the same bits sooner */
        eighths[i] = dg_splat(0);
        out[0][i] = dg_abs(in[0][i]) / in[1][i];
    } else DG_EACH_VECTOR {
        const vec y = dg_abs(in[0][i]), x = dg_abs(in[1][i]), sum = x + y;
        const bits steep = dg_less(x, y), left = dg_less(in[1][i], dg_splat(0));
        const vec low = dg_select(steep, x, y), high = dg_select(steep, y, x);
        const bits middle = dg_less(0.41421356237309503 * high, low);
        const vec ratio = dg_select(middle, low - high, low) / dg_select(middle, sum, high);
        const vec octant = dg_select(middle, dg_splat(1), dg_from_bits(steep & dg_bits(dg_splat(2))));
        eighths[i] = dg_select(left, 4 - octant, octant);
        out[0][i] = dg_flip(ratio, steep ^ left);
        plain &= dg_less(dg_splat(0x1p-1000), sum) & dg_less(sum, dg_splat(INFINITY));
    }
    DG_EACH_VECTOR {
        const vec t = out[0][i], z = t * t, zz = z * z;
        const vec even = 0.1999999999999548 + zz * (0.11111111014561013 + zz * (0.07692182535116648
                         + zz * (0.058580687568615106 + zz * 0.03921955253255129)));
        const vec odd = -0.14285714284657894 + zz * (-0.09090904549884611 + zz * (-0.06664502215671447
                        + zz * (-0.05085030492810941 + zz * -0.019162068915902577)));
        const vec tail = t * z * (-0.3333333333333333 + z * (even + z * odd)) + eighths[i] * 0x1.1a62633145c07p-55;
        out[0][i] = dg_flip(eighths[i] * 0x1.921fb54442d18p-1 + (t + tail), dg_bits(in[0][i]));
    }
    if (!dg_any(~plain)) return;
    DG_EACH_VECTOR DG_EACH_LANE {
        const double y = DG_LANE(in[0][i], lane), x = DG_LANE(in[1][i], lane), sum = fabs(x) + fabs(y);
        if (!(0x1p-1000 < sum && sum < INFINITY)) DG_LANE(out[0][i], lane) = atan2(y, x);
    }
}

/* in: u and u - 1, each to full precision. out: log u, which near u = 1 is log1p of the second. */
DG_ROUTINE void dg_log(const dg_block *block, dg_slot *restrict in, dg_slot *restrict out)
{
    const int count = block->count;
    const uint64_t root_half = UINT64_C(0x3fe6a09e667f3bcd), one = UINT64_C(0x3ff0000000000000);
    dg_slot powers, ratios;
    bits plain = ~dg_none(), near = ~dg_none();
    DG_EACH_VECTOR near &= dg_less(dg_abs(in[0][i] - 1.06), dg_splat(0.35));
    if (!dg_any(~near)) DG_EACH_VECTOR { /* no power of 2 to take out */
        powers[i] = dg_splat(0);
        ratios[i] = in[1][i] / (2 + in[1][i]);
        out[0][i] = in[1][i];
    } else DG_EACH_VECTOR {
        const vec u = in[0][i];
        const bits biased = (dg_bits(u) + (one - root_half)) >> 52;
        const vec power = dg_from_bits(biased | dg_bits(dg_splat(0x1p52))) - (0x1p52 + 1023);
        const vec mantissa = dg_from_bits(dg_bits(u) - (biased << 52) + one);
        const vec f = dg_select(dg_equal(power, dg_splat(0)), in[1][i], mantissa - 1);
        powers[i] = power;
        ratios[i] = f / (2 + f);
        out[0][i] = f;
        plain &= dg_less(dg_splat(0x1p-1000), u) & dg_less(u, dg_splat(INFINITY));
    }
    DG_EACH_VECTOR { /* log(1 + f) = 2 atanh s = f - s (f - rest) */
        const vec f = out[0][i], s = ratios[i], z = s * s, zz = z * z;
        const vec rest = z * (0.666666666666667 + zz * (0.28571428626253836 + zz * (0.1818289243253687 + zz * 0.14617807153417325)))
                         + zz * (0.3999999999989889 + zz * (0.22222211089379496 + zz * 0.15331611722055008));
        const vec small = f - (s * (f - rest) - powers[i] * 0x1.9ef35793c7673p-41);
        out[0][i] = small - (0 - powers[i] * 0x1.62e42fefa2p-1);
    }
    if (!dg_any(~plain)) return;
    DG_EACH_VECTOR DG_EACH_LANE {
        const double u = DG_LANE(in[0][i], lane);
        if (!(0x1p-1000 < u && u < INFINITY)) DG_LANE(out[0][i], lane) = log(u);
    }
}
