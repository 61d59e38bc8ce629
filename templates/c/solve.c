/* ---- All roots at once, by Weierstrass's iteration. No lane affects another. ---- */

/* Convergence is quadratic, so a last step of 2^-27 leaves an error of 2^-54. */
#define DG_FULLY 0x1p-27
#define DG_ROUGHLY 0x1p-10 /* enough for a point on the way */

typedef struct { vec centre, re, im, gap, noise; } dg_estimate;

DG_INLINE vec dg_size(vec re, vec im) { return dg_abs(re) + dg_abs(im); }
DG_INLINE vec dg_least(vec a, vec b) { return dg_if_less(a, b, a, b); }

DG_INLINE cvec dg_times(cvec a, cvec b)
{
    const cvec z = {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
    return z;
}

DG_INLINE cvec dg_over(cvec a, cvec b)
{
    const vec scale = 1 / dg_size(b.re, b.im);
    const cvec unit = {b.re * scale, -b.im * scale}, z = dg_times(a, unit);
    const vec weight = scale / (unit.re * unit.re + unit.im * unit.im);
    const cvec quotient = {z.re * weight, z.im * weight};
    return quotient;
}

DG_INLINE cvec dg_apart(const dg_estimate *a, const dg_estimate *b)
{
    const cvec z = {(a->centre - b->centre) + (a->re - b->re), a->im - b->im};
    return z;
}

/* The polynomial about the root's own centre. `charts` is the distance between centres in a. */
DG_INLINE cvec dg_residual(const cvec *a, int charts, int degree, double top, const dg_estimate *z, vec *bound)
{
    const cvec offset = {z->re, z->im};
    const vec size = dg_size(z->re, z->im), zero = dg_splat(0);
    const bits left = dg_less(z->centre, zero), right = dg_less(zero, z->centre);
    cvec p = {dg_splat(top), zero};
    *bound = p.re;
    for (int n = degree - 1; n >= 0; n--) {
        cvec term = a[n];
        if (charts) {
            term.re = dg_select(left, term.re, dg_select(right, a[n + 2 * charts].re, a[n + charts].re));
            term.im = dg_select(left, term.im, dg_select(right, a[n + 2 * charts].im, a[n + charts].im));
        }
        p = dg_times(p, offset);
        p.re += term.re;
        p.im += term.im;
        *bound = *bound * size + dg_size(term.re, term.im);
    }
    return p;
}

/* The product of the distances from root m to the others, which is the polynomial's slope there. */
DG_INLINE cvec dg_spread(int degree, const dg_estimate *z, int m, vec *gap)
{
    cvec product = {dg_splat(1), dg_splat(0)};
    *gap = dg_splat(INFINITY);
    for (int n = 0; n < degree; n++) {
        if (n == m) continue;
        const cvec apart = dg_apart(z + m, z + n);
        product = dg_times(product, apart);
        *gap = dg_least(dg_size(apart.re, apart.im), *gap);
    }
    return product;
}

DG_ROUTINE void dg_iterate(const cvec *a, int charts, int degree, dg_estimate *z, bits live, double last_step)
{
    const vec zero = dg_splat(0);
    cvec steps[DG_ROOTS];
    int sweep = 0;
    for (; sweep < 100 && dg_any(live); sweep++) {
        bits moving = dg_none();
        for (int m = 0; charts && m < degree; m++) {
            const vec re = z[m].centre + z[m].re;
            const vec nearest = dg_if_less(dg_abs(re), dg_splat(0.5), zero, dg_sign(re));
            const vec centre = dg_select(live, nearest, z[m].centre);
            z[m].re += z[m].centre - centre;
            z[m].centre = centre;
        }
        for (int m = 0; m < degree; m++) {
            vec bound, gap;
            const cvec p = dg_residual(a, charts, degree, 1, z + m, &bound), slope = dg_spread(degree, z, m, &gap);
            const vec size = dg_size(z[m].re, z[m].im), steepness = dg_size(slope.re, slope.im);
            const bits exact = dg_equal(dg_size(p.re, p.im), zero), stuck = dg_equal(steepness, zero);
            const vec nudge = (0x1p-26 * (m + 1)) * (size + 0x1p-100);
            const vec noise = dg_select(dg_equal(bound, zero) | (stuck & ~exact), zero, 0x1p-53 * bound / steepness);
            cvec step = dg_over(p, slope);
            step.re = dg_select(exact, zero, dg_select(stuck, nudge, step.re));
            step.im = dg_select(exact, zero, dg_select(stuck, nudge, step.im));
            moving |= dg_less(last_step * dg_least(gap, size) + 4 * noise, dg_size(step.re, step.im));
            z[m].gap = dg_select(live, gap, z[m].gap);
            z[m].noise = dg_select(live, noise, z[m].noise);
            steps[m] = step;
        }
        if (sweep % 4 == 3 && sweep > 3) { /* leave a line of symmetry that the roots have left */
            const cvec twist = {dg_splat(1), dg_select(moving, dg_splat(0.25), zero)};
            for (int m = 0; m < degree; m++) steps[m] = dg_times(steps[m], twist);
        }
        for (int m = 0; m < degree; m++) {
            z[m].re = dg_select(live, z[m].re - steps[m].re, z[m].re);
            z[m].im = dg_select(live, z[m].im - steps[m].im, z[m].im);
        }
        live &= moving;
    }
    for (int m = 0; sweep == 100 && m < degree; m++) z[m].noise = dg_select(live, dg_splat(INFINITY), z[m].noise);
}

DG_ROUTINE void dg_solve(const dg_relation *relation, const cvec *a, dg_estimate *z, bits live, double last_step)
{
    for (int f = 0, at = 0; f < relation->factors; at += relation->degree[f++])
        dg_iterate(a + at, relation->in_mu * relation->roots, relation->degree[f], z + at, live, last_step);
}

/* Rough moduli of the roots, rising, from the Newton polygon of the coefficients' exponents. */
DG_ROUTINE void dg_radii(const cvec *a, int degree, int lane, double *radius)
{
    int power[DG_ROOTS + 1] = {0}, low = 0;
    for (int n = 0; n <= degree; n++) {
        const double size = n < degree ? dg_length(DG_LANE(a[n].re, lane), DG_LANE(a[n].im, lane)) : 1;
        power[n] = size > 0 && isfinite(size) ? ilogb(size) : -99999;
    }
    while (power[low] == -99999) radius[low++] = 0;
    while (low < degree) {
        int high = low + 1;
        for (int n = low + 2; n <= degree; n++)
            if ((power[n] - power[low]) * (high - low) >= (power[high] - power[low]) * (n - low)) high = n;
        const double size = ldexp(1, (power[low] - power[high]) / (high - low));
        while (low < high) radius[low++] = size;
    }
}

/* First guesses: the crowds at -1 and 1 each on their own scale, and the rest about 0. */
DG_ROUTINE void dg_guess(const cvec *a, int charts, int degree, int lane, dg_estimate *z)
{
    double radius[DG_ROOTS], centre[DG_ROOTS] = {0}, near[DG_ROOTS], re = 0.8, im = 0.6;
    int open = degree;
    dg_radii(a + charts, degree, lane, radius);
    for (int side = -1; charts && side <= 1; side += 2) {
        dg_radii(a + (side + 1) * charts, degree, lane, near);
        for (int n = 0; n < degree && near[n] < 0.1 && open; n++) {
            int unit = 0; /* the open guess nearest the unit circle gives way */
            for (int m = 1; m < open; m++)
                if (fabs(radius[m] - 1) / (radius[m] + 1) < fabs(radius[unit] - 1) / (radius[unit] + 1)) unit = m;
            radius[unit] = radius[--open];
            radius[open] = near[n];
            centre[open] = side;
        }
    }
    for (int m = 0; m < degree; m++) {
        const double turned = -0.7374 * re - 0.6755 * im; /* the golden angle spreads any number */
        im = 0.6755 * re - 0.7374 * im;
        re = turned;
        DG_LANE(z[m].centre, lane) = centre[m];
        DG_LANE(z[m].re, lane) = radius[m] * re;
        DG_LANE(z[m].im, lane) = radius[m] * im;
    }
}

DG_ROUTINE void dg_solve_afresh(const dg_relation *relation, const cvec *a, dg_estimate *z)
{
    memset(z, 0, sizeof *z * (size_t)relation->roots);
    for (int f = 0, at = 0; f < relation->factors; at += relation->degree[f++])
        DG_EACH_LANE dg_guess(a + at, relation->in_mu * relation->roots, relation->degree[f], lane, z + at);
    dg_solve(relation, a, z, ~dg_none(), DG_FULLY);
}
