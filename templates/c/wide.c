/* ---- Wide arithmetic, 86 digits or more, for the few results that doubles cannot resolve ---- */

#define DG_LIMBS 10

/* sign * 0.limb * 2^(32 exponent), with limb[0] > 0 unless sign = 0 */
typedef struct { int sign, exponent; uint32_t limb[DG_LIMBS]; } wide;
typedef struct { wide re, im; } cwide;

DG_ROUTINE wide wide_pack(int sign, int exponent, const uint32_t *digits, int length)
{
    wide z = {0, 0, {0}};
    int first = 0;
    while (first < length && !digits[first]) first++;
    if (first == length) return z;
    z.sign = sign;
    z.exponent = exponent - first;
    for (int n = 0; n < DG_LIMBS && first + n < length; n++) z.limb[n] = digits[first + n];
    return z;
}

DG_ROUTINE wide wide_from(double x)
{
    uint32_t digits[3] = {0};
    int power = 0;
    double rest = isfinite(x) ? frexp(fabs(x), &power) : 0;
    const int exponent = (power + 2048 + 31) / 32 - 64;
    rest = ldexp(rest, power - 32 * exponent);
    for (int n = 0; n < 3; n++) {
        rest *= 4294967296.0;
        digits[n] = (uint32_t)rest;
        rest -= digits[n];
    }
    return wide_pack(x < 0 ? -1 : 1, exponent, digits, 3);
}

DG_ROUTINE double wide_round(wide a)
{
    const double top = a.limb[0] + (a.limb[1] + a.limb[2] * 0x1p-32) * 0x1p-32;
    return a.sign * ldexp(top, 32 * (a.exponent < -99 ? -99 : a.exponent > 99 ? 99 : a.exponent - 1));
}

DG_INLINE wide wide_neg(wide a) { a.sign = -a.sign; return a; }

DG_ROUTINE wide wide_add(wide a, wide b)
{
    if (!a.sign || !b.sign) return a.sign ? a : b;
    int n = 0;
    while (n < DG_LIMBS - 1 && a.limb[n] == b.limb[n]) n++;
    const int swap = a.exponent != b.exponent ? a.exponent < b.exponent : a.limb[n] < b.limb[n];
    const wide *const large = swap ? &b : &a, *const small = swap ? &a : &b;
    const int shift = large->exponent - small->exponent, sign = a.sign * b.sign;
    uint32_t digits[DG_LIMBS + 1];
    int64_t carry = 0;
    for (n = DG_LIMBS - 1; n >= 0; n--) {
        carry += large->limb[n] + (n >= shift ? sign * (int64_t)small->limb[n - shift] : 0);
        digits[n + 1] = (uint32_t)carry;
        carry = (carry - digits[n + 1]) / INT64_C(4294967296);
    }
    digits[0] = (uint32_t)carry;
    return wide_pack(large->sign, large->exponent + 1, digits, DG_LIMBS + 1);
}

DG_INLINE wide wide_sub(wide a, wide b) { return wide_add(a, wide_neg(b)); }

DG_ROUTINE wide wide_mul(wide a, wide b)
{
    uint32_t digits[2 * DG_LIMBS] = {0};
    for (int m = DG_LIMBS - 1; m >= 0; m--) {
        uint64_t carry = 0;
        for (int n = m < 2 ? DG_LIMBS - 1 : DG_LIMBS - m; a.limb[m] && n >= 0; n--) {
            carry += (uint64_t)a.limb[m] * b.limb[n] + digits[m + n + 1];
            digits[m + n + 1] = (uint32_t)carry;
            carry >>= 32;
        }
        digits[m] = (uint32_t)carry;
    }
    return wide_pack(a.sign * b.sign, a.exponent + b.exponent, digits, DG_LIMBS + 2);
}

DG_ROUTINE wide wide_over(wide a, uint32_t divisor)
{
    uint32_t digits[DG_LIMBS + 1];
    uint64_t rest = 0;
    for (int n = 0; n <= DG_LIMBS; n++) {
        rest = rest << 32 | (n < DG_LIMBS ? a.limb[n] : 0);
        digits[n] = (uint32_t)(rest / divisor);
        rest %= divisor;
    }
    return wide_pack(a.sign, a.exponent, digits, DG_LIMBS + 1);
}

/* a^(-1/order) for order 1 or 2. Three of Newton's steps take 53 bits past 320. */
DG_ROUTINE wide wide_inverse_root(wide a, int order)
{
    const int shift = a.exponent / order;
    a.exponent -= shift * order;
    wide y = wide_from(1 / (order == 1 ? wide_round(a) : sqrt(wide_round(a))));
    for (int n = 0; n < 3; n++) {
        const wide defect = wide_sub(wide_from(1), wide_mul(a, order == 1 ? y : wide_mul(y, y)));
        y = wide_add(y, wide_mul(y, order == 1 ? defect : wide_over(defect, 2)));
    }
    y.exponent -= shift;
    return y;
}

DG_ROUTINE wide wide_div(wide a, wide b) { return wide_mul(a, wide_inverse_root(b, 1)); }

/* cos x + i sin x for sign = -1, and cosh x + i sinh x for sign = 1 */
DG_ROUTINE cwide wide_circular(wide x, int sign)
{
    int halvings = 0;
    frexp(fmin(fabs(wide_round(x)), 0x1p200) * 16, &halvings);
    halvings = halvings < 0 ? 0 : halvings;
    x = wide_mul(x, wide_from(ldexp(1, -halvings)));
    cwide z = {wide_from(1), x};
    wide term = x;
    for (uint32_t n = 2; term.sign && term.exponent > x.exponent - DG_LIMBS; n += 2) {
        term = wide_over(wide_mul(term, x), n);
        term.sign *= sign;
        z.re = wide_add(z.re, term);
        term = wide_over(wide_mul(term, x), n + 1);
        z.im = wide_add(z.im, term);
    }
    while (halvings--) {
        const wide cross = wide_mul(z.re, z.im);
        wide square = wide_mul(z.im, z.im);
        square.sign *= sign;
        z.re = wide_add(wide_mul(z.re, z.re), square);
        z.im = wide_add(cross, cross);
    }
    return z;
}

DG_ROUTINE wide wide_exp(wide x)
{
    const cwide z = wide_circular(fabs(wide_round(x)) < 1e6 ? x : wide_from(1e6), 1);
    const wide large = z.im.sign < 0 ? wide_sub(z.re, z.im) : wide_add(z.re, z.im);
    return x.sign < 0 ? wide_inverse_root(large, 1) : large;
}

DG_ROUTINE wide wide_log(wide x)
{
    wide y = wide_from(log(wide_round(x)));
    for (int n = 0; n < 3; n++) y = wide_add(y, wide_sub(wide_div(x, wide_exp(y)), wide_from(1)));
    return y;
}

/* A negative base has a whole exponent here, or the result in doubles was already NaN. */
DG_ROUTINE wide wide_pow(wide a, wide b)
{
    if (!a.sign) return b.sign ? a : wide_from(1);
    const wide size = wide_exp(wide_mul(b, wide_log(a.sign < 0 ? wide_neg(a) : a)));
    return a.sign < 0 && fmod(wide_round(b), 2) != 0 ? wide_neg(size) : size;
}

DG_ROUTINE cwide cwide_mul(const cwide *a, const cwide *b)
{
    const cwide z = {wide_sub(wide_mul(a->re, b->re), wide_mul(a->im, b->im)),
                     wide_add(wide_mul(a->re, b->im), wide_mul(a->im, b->re))};
    return z;
}

/* a[0] + a[1] z + ... + a[length - 1] z^(length - 1) + top z^length */
DG_ROUTINE cwide cwide_polynomial(const cwide *a, int length, double top, const cwide *z)
{
    cwide total = {wide_from(top), wide_from(0)};
    while (length--) {
        total = cwide_mul(&total, z);
        total.re = wide_add(total.re, a[length].re);
        total.im = wide_add(total.im, a[length].im);
    }
    return total;
}

/* A straight-line program as data, which costs nothing to compile. */
enum {
    W_INPUT, W_CONSTANT, W_PI, W_NEGATE, W_ADD, W_SUBTRACT, W_MULTIPLY, W_DIVIDE, W_SQRT, W_ABS,
    W_SIGN, W_MIN, W_MAX, W_SINCOS, W_SIN, W_COS, W_TAN, W_EXP, W_LOG, W_POW, W_OUTPUT
};
typedef struct { uint16_t op, to, a, b; } dg_instruction;
typedef struct { int length, outputs; const dg_instruction *code; const wide *constants; } dg_tape;

DG_ROUTINE wide wide_apply(int op, wide a, wide b)
{
    switch (op) {
    case W_NEGATE: return wide_neg(a);
    case W_ADD: return wide_add(a, b);
    case W_SUBTRACT: return wide_sub(a, b);
    case W_MULTIPLY: return wide_mul(a, b);
    case W_DIVIDE: return wide_div(a, b);
    case W_SQRT: return wide_mul(a, wide_inverse_root(a, 2));
    case W_ABS: return a.sign < 0 ? wide_neg(a) : a;
    case W_SIGN: return wide_from(a.sign < 0 ? -1 : 1);
    case W_MIN: return wide_sub(a, b).sign < 0 ? a : b;
    case W_MAX: return wide_sub(a, b).sign < 0 ? b : a;
    case W_SIN: return wide_circular(a, -1).im;
    case W_COS: return wide_circular(a, -1).re;
    case W_TAN: return wide_div(wide_circular(a, -1).im, wide_circular(a, -1).re);
    case W_EXP: return wide_exp(a);
    case W_LOG: return wide_log(a);
    default: return wide_pow(a, b);
    }
}

DG_ROUTINE void wide_run(const dg_tape *tape, const double *arguments, cwide *out)
{
    wide r[DG_REGISTERS];
    for (const dg_instruction *now = tape->code; now < tape->code + tape->length; now++) {
        if (now->op == W_INPUT) {
            r[now->to] = wide_from(arguments[now->a]);
        } else if (now->op == W_CONSTANT) {
            r[now->to] = tape->constants[now->a];
        } else if (now->op == W_PI) {
            wide x = wide_from(DG_PI);
            for (int n = 0; n < 2; n++) x = wide_add(x, wide_circular(x, -1).im);
            r[now->to] = x;
        } else if (now->op == W_SINCOS) {
            const cwide z = wide_circular(r[now->a], -1);
            r[now->to] = z.im;
            r[now->b] = z.re;
        } else if (now->op == W_OUTPUT) {
            out[now->to].re = r[now->a];
            out[now->to].im = r[now->b];
        } else {
            r[now->to] = wide_apply(now->op, r[now->a], r[now->b]);
        }
    }
}
