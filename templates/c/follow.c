/* ---- Following each branch from long waves out to the point that is asked for ----
 *
 * The path depends on the parameters and the steps, and not on k. While they stay the same from point
 * to point it is walked once and kept; else each point walks its own, with the same result to the last bit.
 */

#define DG_START 0x1p-10      /* the angle at which modes get their labels */
#define DG_FARTHEST (8 * DG_PI) /* past this, the relation repeats */
#define DG_NODES 256
#define DG_VANISHING 1e-4 /* a smaller mu is taken to be on its way to 0 */

enum { DG_VALUES, DG_SLOPES, DG_DAMPING };

typedef struct { vec angle; dg_estimate z[DG_ROOTS]; } dg_node;

typedef struct {
    dg_node before, after;
    vec side, stride, nodes; /* the sign of k, the next step, and how many were taken */
    dg_order order[DG_LANES];
} dg_walk;

typedef struct {
    dg_walk walk;
    int length;
    double angle[DG_NODES], root[DG_NODES][DG_ROOTS][3];
} dg_path;

typedef struct {
    vec held[DG_HELD];          /* the parts of the coefficients that are free of k */
    double owner[DG_ARGUMENTS]; /* the arguments that those and the paths belong to, if dx > 0 */
    dg_path path[2];            /* for each sign of k */
} dg_memory;

DG_ROUTINE void dg_coefficients_at(dg_coefficients *function, const vec *held, vec k, vec half_angle, cvec *a)
{
    vec s, c;
    dg_sincos_of(half_angle, &s, &c);
    function(held, k, s, c, a);
}

/* The point at `share` of the way from a to b, about b's centre. */
DG_INLINE dg_estimate dg_between(const dg_estimate *a, const dg_estimate *b, vec share)
{
    const cvec apart = dg_apart(a, b);
    dg_estimate z = *b;
    z.re += (1 - share) * apart.re;
    z.im += (1 - share) * apart.im;
    return z;
}

DG_INLINE void dg_take(dg_estimate *to, const dg_estimate *from, bits mask)
{
    to->centre = dg_select(mask, from->centre, to->centre);
    to->re = dg_select(mask, from->re, to->re);
    to->im = dg_select(mask, from->im, to->im);
    to->gap = dg_select(mask, from->gap, to->gap);
    to->noise = dg_select(mask, from->noise, to->noise);
}

DG_ROUTINE void dg_begin(const dg_relation *relation, const vec *arguments, const vec *held, vec side, dg_walk *walk)
{
    cvec a[3 * DG_ROOTS];
    const vec k = side * DG_START / arguments[1];
    dg_coefficients_at(relation->coefficients, held, k, side * (0.5 * DG_START), a);
    dg_solve_afresh(relation, a, walk->after.z);
    dg_label(relation, arguments, k, walk->after.z, walk->order);
    walk->after.angle = dg_splat(DG_START);
    walk->before = walk->after;
    walk->before.angle = dg_splat(0);
    walk->side = side;
    walk->stride = dg_splat(DG_START / 64);
    walk->nodes = dg_splat(1);
}

/* How near two roots come while each moves along its chord. */
DG_INLINE vec dg_approach(cvec from, cvec to)
{
    const vec re = to.re - from.re, im = to.im - from.im, zero = dg_splat(0);
    const vec nearest = -(from.re * re + from.im * im) / (re * re + im * im);
    const vec share = dg_if_less(zero, nearest, dg_least(nearest, dg_splat(1)), zero);
    return dg_size(from.re + share * re, from.im + share * im);
}

/* Where two modes have met, either may be either: put them in order. */
DG_ROUTINE void dg_untangle(const dg_relation *relation, const dg_order *order, dg_estimate *z, int m, int n, bits met)
{
    DG_EACH_LANE {
        int rank_m = 0, rank_n = 0;
        for (int mode = 0; mode < relation->roots; mode++) {
            if (order[lane].root[mode] == m) rank_m = mode;
            if (order[lane].root[mode] == n) rank_n = mode;
        }
        if ((rank_m < rank_n) == dg_precedes(relation, z + m, z + n, lane))
            DG_LANE(met, lane) = 0;
    }
    const dg_estimate first = z[m];
    dg_take(z + m, z + n, met);
    dg_take(z + n, &first, met);
}

/* Try one step. It stands if no root strays from its straight line by a share of its distance to another. */
DG_ROUTINE bits dg_advance(const dg_relation *relation, const vec *held, dg_walk *walk, bits live)
{
    const dg_node *const here = &walk->after;
    const vec spare = DG_NODES - 2 - walk->nodes, one = dg_splat(1);
    const vec shortest = dg_if_less(spare, dg_splat(64), (DG_FARTHEST + 1 - here->angle) / spare, 0x1p-14 * here->angle);
    const vec stride = dg_max(walk->stride, shortest), angle = here->angle + stride;
    const vec share = (angle - walk->before.angle) / (here->angle - walk->before.angle);
    const bits forced = dg_at_most(stride, shortest);
    /* Up to pi a crossing is believed only at the shortest stride. Past it, a wave passes over a narrow gap. */
    const vec of_the_move = dg_select(forced, dg_splat(0x1p-9), dg_if_less(dg_splat(DG_PI), angle, dg_splat(0x1p-11), dg_splat(0)));
    /* The error of a straight line grows with the stride that gave its slope. */
    const vec crossing = of_the_move * (angle - walk->before.angle) / stride;
    dg_estimate guess[DG_ROOTS], z[DG_ROOTS];
    cvec a[3 * DG_ROOTS];
    vec strain = dg_splat(0);
    bits closes = dg_none();
    for (int m = 0; m < relation->roots; m++) z[m] = guess[m] = dg_between(walk->before.z + m, here->z + m, share);
    dg_coefficients_at(relation->coefficients, held, one, 0.5 * walk->side * angle, a);
    dg_solve(relation, a, z, live, DG_ROUGHLY);
    /* Modes that meet are put in order, which the error of a rough root must not decide. */
    if (dg_any(live & forced)) dg_solve(relation, a, z, live & forced, DG_FULLY);
    for (int f = 0, at = 0; f < relation->factors; at += relation->degree[f++]) {
        for (int m = at; m < at + relation->degree[f]; m++) {
            for (int n = at; n < m; n++) {
                const cvec from = dg_apart(here->z + m, here->z + n), to = dg_apart(z + m, z + n);
                const cvec stray_m = dg_apart(z + m, guess + m), stray_n = dg_apart(z + n, guess + n);
                const vec allowed = 0.2 * dg_approach(from, to) + crossing * dg_size(to.re - from.re, to.im - from.im);
                const vec ratio = dg_size(stray_m.re - stray_n.re, stray_m.im - stray_n.im) / allowed;
                strain = dg_if_less(strain, ratio, ratio, strain);
                /* A stride that closes most of a gap may have passed a crossing, and found the mirror of its guess. */
                const vec left = dg_size(to.re, to.im) + 100 * (z[m].noise + z[n].noise);
                closes |= dg_less(4 * left, dg_size(from.re, from.im));
                const bits met = live & forced & dg_less(one, ratio);
                if (dg_any(met)) dg_untangle(relation, walk->order, z, m, n, met);
            }
        }
    }
    strain = dg_select(closes, dg_max(strain, dg_splat(1.6)), strain);
    const bits taken = live & (forced | dg_at_most(strain, one));
    for (int m = 0; m < relation->roots; m++) {
        dg_take(walk->before.z + m, here->z + m, taken);
        dg_take(walk->after.z + m, z + m, taken);
    }
    walk->before.angle = dg_select(taken, here->angle, walk->before.angle);
    walk->after.angle = dg_select(taken, angle, here->angle);
    walk->nodes += dg_select(taken, one, dg_splat(0));
    const vec growth = dg_max(dg_least(dg_sqrt(0.4 / strain), dg_splat(16)), dg_splat(0.2));
    const vec next = dg_least(growth * stride, dg_least(8 * here->angle, dg_splat(DG_PI / 8)));
    walk->stride = dg_select(live, next, walk->stride);
    return taken;
}

DG_ROUTINE void dg_record(const dg_relation *relation, dg_path *path)
{
    const dg_node *const node = &path->walk.after;
    for (int m = 0; m < relation->roots; m++) {
        path->root[path->length][m][0] = DG_LANE(node->z[m].centre, 0);
        path->root[path->length][m][1] = DG_LANE(node->z[m].re, 0);
        path->root[path->length][m][2] = DG_LANE(node->z[m].im, 0);
    }
    path->angle[path->length++] = DG_LANE(node->angle, 0);
}

/* Fetch the two kept nodes about each angle, walking on where the path is too short. */
DG_INLINE void dg_recall(const dg_relation *relation, const vec *arguments, dg_memory *memory, vec angle, dg_walk *walk,
                         const dg_order **order)
{
    DG_EACH_LANE {
        const int negative = DG_LANE(arguments[0], lane) < 0;
        const double wanted = DG_LANE(angle, lane);
        dg_path *const path = memory->path + negative;
        if (!path->length) {
            dg_begin(relation, arguments, memory->held, dg_splat(1 - 2 * negative), &path->walk);
            dg_record(relation, path);
        }
        while (path->length < 2 || path->angle[path->length - 1] < wanted)
            if (dg_any(dg_advance(relation, memory->held, &path->walk, ~dg_none()))) dg_record(relation, path);
        int low = 0;
        for (int span = path->length - 1; span > 1; span -= span / 2)
            low += (path->angle[low + span / 2] < wanted) * (span / 2);
        for (int end = 0; end < 2; end++) {
            dg_node *const node = end ? &walk->after : &walk->before;
            DG_LANE(node->angle, lane) = path->angle[low + end];
            for (int m = 0; m < relation->roots; m++) {
                DG_LANE(node->z[m].centre, lane) = path->root[low + end][m][0];
                DG_LANE(node->z[m].re, lane) = path->root[low + end][m][1];
                DG_LANE(node->z[m].im, lane) = path->root[low + end][m][2];
            }
        }
        order[lane] = path->walk.order;
    }
}

/* d(root)/dk = -(dp/dk) / p', for the coefficients' derivatives a */
DG_ROUTINE void dg_rates(const dg_relation *relation, const cvec *a, const dg_estimate *z, cvec *rate)
{
    const vec zero = dg_splat(0);
    for (int f = 0, at = 0; f < relation->factors; at += relation->degree[f++]) {
        for (int m = at; m < at + relation->degree[f]; m++) {
            vec unused;
            const cvec change = dg_residual(a + at, relation->in_mu * relation->roots, relation->degree[f], 0, z + m, &unused);
            const cvec ratio = dg_over(change, dg_spread(relation->degree[f], z + at, m - at, &unused));
            const bits still = dg_equal(dg_size(change.re, change.im), zero);
            rate[m].re = dg_select(still, zero, -ratio.re);
            rate[m].im = dg_select(still, zero, -ratio.im);
        }
    }
}

/* The derivative of that order of a[0] + a[1] z + ... + top z^degree, over the order's factorial. */
DG_ROUTINE cwide dg_taylor(const cwide *a, int degree, double top, int order, const cwide *z)
{
    cwide weighted[DG_ROOTS];
    double ways = 1;
    for (int n = order; n < degree; n++, ways = ways * n / (n - order)) {
        weighted[n - order].re = wide_mul(a[n].re, wide_from(ways));
        weighted[n - order].im = wide_mul(a[n].im, wide_from(ways));
    }
    return cwide_polynomial(weighted, degree - order, top * ways, z);
}

/* The rate of root m of one factor, in wide arithmetic; NaN if even that cannot find it.
 *
 * Roots that agree to first order in k lie too close to be told apart as k tends to 0. They share
 * the rate of their mean, which is a simple root of a derivative of the polynomial.
 */
DG_ROUTINE dg_complex dg_wide_rate(int in_mu, const cwide *a, const cwide *slopes, int degree, const cwide *z, int m, double angle)
{
    const double size = dg_length(wide_round(z[m].re), wide_round(z[m].im));
    const cwide mu = {wide_add(z[m].re, wide_from(1)), z[m].im}, mirror = {mu.re, wide_neg(mu.im)};
    const dg_complex whole = {wide_round(mu.re), wide_round(mu.im)}, unknown = {NAN, NAN};
    const int vanishing = in_mu && dg_length(whole.re, whole.im) < DG_VANISHING;
    double doubt = 1, gap = INFINITY;
    int close = 0;
    for (int n = degree - 1; n >= 0; n--) doubt = doubt * size + dg_length(wide_round(a[n].re), wide_round(a[n].im));
    for (int n = 0; n < degree; n++) {
        const dg_complex apart = dg_difference(z + m, z + n);
        const double distance = dg_length(apart.re, apart.im);
        if (n == m) continue;
        close += distance <= 1e-7 * angle * size;
        gap = fmin(gap, distance);
        doubt /= distance;
    }
    const int resolved = 1e-86 * doubt / gap < 1e-12 * (vanishing ? fmin(angle, 1) : 1);
    const int order = resolved ? 0 : close;
    const cwide change = dg_taylor(slopes, degree, 0, order, z + m), slope = dg_taylor(a, degree, 1, order + 1, z + m);
    dg_complex rate = {-wide_round(change.re) / (order + 1), -wide_round(change.im) / (order + 1)};
    if (rate.re == 0 && rate.im == 0) return rate;
    if (!resolved && (!close || vanishing)) return unknown;
    if (!vanishing) {
        const dg_complex below = {wide_round(slope.re), wide_round(slope.im)};
        return dg_quotient(rate, below);
    }
    /* As mu tends to 0 it shrinks far faster than it turns. Keep the turn alone, which is the group speed. */
    const cwide flipped = {slope.re, wide_neg(slope.im)}, below = cwide_mul(&flipped, &mirror);
    const wide norm = wide_add(wide_mul(below.re, below.re), wide_mul(below.im, below.im));
    const double turn = -wide_round(wide_div(cwide_mul(&change, &below).im, norm));
    rate.re = -turn * whole.im;
    rate.im = turn * whole.re;
    return rate;
}

/* The rates of all roots, where doubles would divide one rounding error by another */
DG_ROUTINE void dg_wide_rates(const dg_relation *relation, const double *point, const cwide *z, int lane, cvec *rate)
{
    cwide a[DG_ROOTS], slopes[DG_ROOTS];
    wide_run(relation->tape, point, a);
    wide_run(relation->slope_tape, point, slopes);
    for (int f = 0, at = 0; f < relation->factors; at += relation->degree[f++]) {
        for (int m = 0; m < relation->degree[f]; m++) {
            const dg_complex found = dg_wide_rate(relation->in_mu, a + at, slopes + at, relation->degree[f], z + at, m, fabs(point[0] * point[1]));
            DG_LANE(rate[at + m].re, lane) = found.re;
            DG_LANE(rate[at + m].im, lane) = found.im;
        }
    }
}

/* Redo one point in wide arithmetic. */
DG_ROUTINE void dg_rescue(const dg_relation *relation, const vec *arguments, int lane, dg_estimate *z, vec *excess, cvec *rate)
{
    double point[DG_ARGUMENTS];
    dg_root roots[DG_ROOTS];
    cwide fine[DG_ROOTS];
    for (int a = 0; a < DG_ARGUMENTS; a++) point[a] = DG_LANE(arguments[a], lane);
    for (int f = 0, m = 0; f < relation->factors; f++) {
        for (int n = 0; n < relation->degree[f]; n++, m++) {
            const dg_root root = {DG_LANE(z[m].centre, lane), DG_LANE(z[m].re, lane), DG_LANE(z[m].im, lane), f};
            if (!isfinite(root.re + root.im)) return;
            roots[m] = root;
        }
    }
    dg_refine(relation, point, roots, fine);
    if (rate) dg_wide_rates(relation, point, fine, lane, rate);
    for (int m = 0; m < relation->roots; m++) {
        const wide re = fine[m].re, im = fine[m].im;
        const double size = dg_length(wide_round(re), wide_round(im));
        const double off = wide_round(!relation->in_mu ? im : wide_add(wide_mul(re, wide_add(re, wide_from(2))), wide_mul(im, im)));
        DG_LANE(z[m].re, lane) = wide_round(wide_add(re, wide_from(relation->in_mu - roots[m].centre)));
        DG_LANE(z[m].im, lane) = wide_round(im);
        DG_LANE(excess[m], lane) = fabs(off) < 1e-70 * size ? 0 : off;
    }
}

/* |mu|^2 - 1 or Im omega: exactly 0 for a neutral mode, and from wide arithmetic where doubles fail. */
DG_INLINE void dg_finish(const dg_relation *relation, const vec *arguments, int demand, dg_estimate *z, vec *excess, cvec *rate)
{
    bits doubtful = dg_none();
    for (int f = 0, m = 0; f < relation->factors; f++) {
        for (int n = 0; n < relation->degree[f]; n++, m++) {
            const vec size = dg_size(z[m].re, z[m].im), centre = z[m].centre;
            const vec off = !relation->in_mu ? z[m].im : (centre * centre - 1) + z[m].re * (2 * centre + z[m].re) + z[m].im * z[m].im;
            /* A root off the line has a mirror image that near, so a lone root is on it. */
            const bits on_line = relation->neutral[f] ? dg_at_most(dg_abs(off), dg_least(1e-9 * size, 1e-3 * z[m].gap)) : dg_none();
            excess[m] = dg_select(on_line, dg_splat(0), off);
            doubtful |= dg_less(4e-14 * size, z[m].noise);
            if (demand == DG_SLOPES && relation->in_mu) doubtful |= dg_equal(centre, dg_splat(0)) & dg_less(size, dg_splat(DG_VANISHING));
            if (demand == DG_DAMPING) doubtful |= ~on_line & dg_less(dg_abs(off), 1e-5 * size + 1e10 * z[m].noise);
        }
    }
    if (dg_any(doubtful))
        DG_EACH_LANE if (DG_LANE(doubtful, lane)) dg_rescue(relation, arguments, lane, z, excess, demand == DG_SLOPES ? rate : NULL);
}

/* Make the memory that of these arguments. Returns 0 if the lanes differ, so that no path serves them all. */
DG_INLINE int dg_share_path(const dg_relation *relation, const vec *arguments, dg_memory *memory)
{
    bits mixed = dg_none();
    int moved = 0;
    for (int a = 1; a < DG_ARGUMENTS; a++) {
        const double first = DG_LANE(arguments[a], 0);
        mixed |= ~dg_equal(arguments[a], dg_splat(first));
        moved |= first != memory->owner[a];
        memory->owner[a] = first;
    }
    if (moved || dg_any(mixed)) {
        relation->prepare(arguments, memory->held);
        memory->path[0].length = memory->path[1].length = 0;
    }
    if (dg_any(mixed)) memory->owner[1] = 0;
    return !dg_any(mixed);
}

/* out: for each mode the centre, re, im, factor and excess of its root, and d(re, im)/dk. */
DG_ROUTINE void dg_roots(const dg_block *block, dg_slot *in, dg_slot *out, const dg_relation *relation, int demand, dg_memory *memory)
{
    const int count = block->count;
    dg_walk walk;
    dg_order afresh[DG_LANES];
    dg_estimate z[DG_ROOTS];
    vec factor[DG_ROOTS];
    cvec rate[DG_ROOTS];
    memset(&walk, 0, sizeof walk);
    memset(afresh, 0, sizeof afresh);
    memset(z, 0, sizeof z);
    memset(rate, 0, sizeof rate);
    for (int f = 0, m = 0; f < relation->factors; f++)
        for (int n = 0; n < relation->degree[f]; n++) factor[m++] = dg_splat(f);
    if (block->changed & DG_FIRST) memset(memory->owner, 0, sizeof memory->owner);
    DG_EACH_VECTOR {
        vec arguments[DG_ARGUMENTS], excess[DG_ROOTS];
        cvec a[3 * DG_ROOTS];
        const dg_order *order[DG_LANES];
        DG_EACH_LANE order[lane] = afresh + lane;
        for (int n = 0; n < DG_ARGUMENTS; n++) arguments[n] = in[n][i];
        const int own_path = !dg_share_path(relation, arguments, memory);
        const vec k = arguments[0], half_angle = k * (0.5 * arguments[1]);
        vec angle = 2 * dg_abs(half_angle);
        const bits far = relation->followed ? dg_less(dg_splat(DG_START), angle) & dg_less(angle, dg_splat(INFINITY)) : dg_none();
        dg_coefficients_at(relation->coefficients, memory->held, k, half_angle, a);
        if (dg_any(far)) {
            angle = dg_select(far, angle, dg_splat(DG_START));
            if (dg_any(dg_less(dg_splat(DG_FARTHEST), angle)))
                DG_EACH_LANE if (DG_LANE(angle, lane) > DG_FARTHEST)
                    DG_LANE(angle, lane) = 0.5 * DG_FARTHEST + fmod(DG_LANE(angle, lane), 0.5 * DG_FARTHEST);
            if (own_path) {
                dg_begin(relation, arguments, memory->held, dg_sign(k), &walk);
                for (bits live = far; dg_any(live); live &= dg_less(walk.after.angle, angle))
                    dg_advance(relation, memory->held, &walk, live);
                DG_EACH_LANE order[lane] = walk.order + lane;
            } else {
                dg_recall(relation, arguments, memory, angle, &walk, order);
            }
            const vec share = (angle - walk.before.angle) / (walk.after.angle - walk.before.angle);
            for (int m = 0; m < relation->roots; m++) z[m] = dg_between(walk.before.z + m, walk.after.z + m, share);
            dg_solve(relation, a, z, far, DG_FULLY);
        }
        if (dg_any(~far)) {
            dg_estimate near[DG_ROOTS];
            dg_solve_afresh(relation, a, near);
            dg_label(relation, arguments, k, near, afresh);
            for (int m = 0; m < relation->roots; m++) dg_take(z + m, near + m, ~far);
            DG_EACH_LANE if (!DG_LANE(far, lane)) order[lane] = afresh + lane;
        }
        if (demand == DG_SLOPES) {
            dg_coefficients_at(relation->slopes, memory->held, k, half_angle, a);
            dg_rates(relation, a, z, rate);
        }
        dg_finish(relation, arguments, demand, z, excess, rate);
        for (int mode = 0; mode < relation->roots; mode++) {
            for (int lane = 0; lane < DG_LANES; lane++) {
                const int m = order[lane]->root[mode];
                if (lane && m == order[0]->root[mode]) continue;
                const vec row[7] = {z[m].centre, z[m].re, relation->in_mu ? z[m].im : excess[m], factor[m], excess[m], rate[m].re, rate[m].im};
                for (int n = 0; !lane && n < 7; n++) out[7 * mode + n][i] = row[n];
                for (int n = 0; lane && n < 7; n++) DG_LANE(out[7 * mode + n][i], lane) = DG_LANE(row[n], lane);
            }
        }
    }
}
