/* ---- Following each branch from long waves out to the point that is asked for ----
 *
 * strides.c has the rule for each stride. The path depends on the parameters and the steps, and not on k.
 * While they stay the same from point to point it is walked once and kept; else each point walks its own, with the same
 * result to the last bit.
 */

#define DG_FARTHEST (8 * DG_PI) /* past this, the relation repeats */
#define DG_NODES 384
#define DG_ROOT_ROUNDING 0x1p-48 /* of a root, where its bound says less */
#define DG_BLURRED 0x1p-12 /* of its gap: a root with more noise than this is too rough to close in on a meeting */
#define DG_VANISHING 1e-4 /* a smaller mu is taken to be on its way to 0 */

enum { DG_VALUES, DG_SLOPES, DG_DAMPING };

typedef struct { vec angle; dg_estimate z[DG_ROOTS]; } dg_node;

typedef struct {
    dg_node before, after;
    vec side; /* the sign of k */
    dg_progress progress;
    dg_order order[DG_LANES];
    bits is_physical[DG_ROOTS];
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
    for (int mode = 0; mode < relation->roots; mode++)
        DG_EACH_LANE DG_LANE(walk->is_physical[walk->order[lane].root[mode]], lane) = 0 - (uint64_t)(mode < relation->physical);
    walk->after.angle = dg_splat(DG_START);
    walk->before = walk->after;
    walk->before.angle = dg_splat(0);
    walk->side = side;
    const dg_progress start = {walk->after.angle, walk->after.angle, dg_splat(DG_FIRST_STRIDE), dg_splat(0), dg_splat(DG_PI), dg_splat(1)};
    walk->progress = start;
}

/* One lane of the roots, refined in wide arithmetic at the `point` that this fills. Gives 0 if one has no value. */
DG_ROUTINE int dg_refine_lane(const dg_relation *relation, const vec *arguments, int lane, dg_estimate *z, double *point, cwide *fine)
{
    dg_root roots[DG_ROOTS];
    for (int a = 0; a < DG_ARGUMENTS; a++) point[a] = DG_LANE(arguments[a], lane);
    for (int f = 0, m = 0; f < relation->factors; f++) {
        for (int n = 0; n < relation->degree[f]; n++, m++) {
            const dg_root root = {DG_LANE(z[m].centre, lane), DG_LANE(z[m].re, lane), DG_LANE(z[m].im, lane), f};
            if (!isfinite(root.re + root.im)) return 0;
            roots[m] = root;
        }
    }
    dg_refine(relation, point, roots, fine);
    for (int m = 0; m < relation->roots; m++) {
        DG_LANE(z[m].re, lane) = wide_round(wide_add(fine[m].re, wide_from(relation->in_mu - roots[m].centre)));
        DG_LANE(z[m].im, lane) = wide_round(fine[m].im);
    }
    return 1;
}

/* In doubles, two roots of a polynomial that nearly meet have only half their digits. A close-up needs them all. */
DG_ROUTINE void dg_sharpen(const dg_relation *relation, const vec *arguments, vec signed_angle, const dg_estimate *guess, dg_estimate *z, bits wanted)
{
    vec moved[DG_ARGUMENTS];
    double point[DG_ARGUMENTS];
    cwide fine[DG_ROOTS];
    bits is_blurred = dg_none();
    memcpy(moved, arguments, sizeof moved);
    moved[0] = signed_angle / arguments[1];
    for (int m = 0; m < relation->roots; m++) is_blurred |= wanted & ~dg_less(z[m].noise, DG_BLURRED * z[m].gap);
    for (int m = 0; m < relation->roots; m++) {
        dg_take(z + m, guess + m, is_blurred);
        z[m].noise = dg_select(is_blurred, dg_splat(0), z[m].noise);
    }
    DG_EACH_LANE if (DG_LANE(is_blurred, lane)) dg_refine_lane(relation, moved, lane, z, point, fine);
}

DG_INLINE vec dg_distance(const dg_estimate *a, const dg_estimate *b)
{
    const cvec apart = dg_apart(a, b);
    return dg_size(apart.re, apart.im);
}

/* Settle the places of roots m and n, in the lanes where they have met. */
DG_ROUTINE void dg_untangle(const dg_relation *relation, const dg_order *order, const dg_estimate *guess, dg_estimate *z, int m, int n, bits met)
{
    bits are_out_of_order = met;
    DG_EACH_LANE {
        int rank_m = 0, rank_n = 0;
        for (int mode = 0; mode < relation->roots; mode++) {
            if (order[lane].root[mode] == m) rank_m = mode;
            if (order[lane].root[mode] == n) rank_n = mode;
        }
        if ((rank_m < rank_n) == dg_precedes(relation, z + m, z + n, lane, 1)) DG_LANE(are_out_of_order, lane) = 0;
    }
    const vec as_they_are = dg_min(dg_distance(z + m, guess + m), dg_distance(z + n, guess + n));
    const vec if_swapped = dg_min(dg_distance(z + n, guess + m), dg_distance(z + m, guess + n));
    const bits swaps = met & dg_are_reversed(as_they_are, if_swapped, are_out_of_order);
    const dg_estimate first = z[m];
    dg_take(z + m, z + n, swaps);
    dg_take(z + n, &first, swaps);
}

/* The worst encounter of two roots of one factor. Those that have met are put in order, in the lanes of `untangled`. */
DG_INLINE dg_encounter dg_meet_all(const dg_relation *relation, const dg_walk *walk, const dg_stride *stride,
                                   const dg_estimate *guess, dg_estimate *z, bits untangled)
{
    const dg_estimate *const old = walk->after.z;
    dg_encounter worst = dg_no_encounter();
    for (int f = 0, at = 0; f < relation->factors; at += relation->degree[f++]) {
        for (int m = at; m < at + relation->degree[f]; m++) {
            for (int n = at; n < m; n++) {
                const vec noise = z[m].noise + z[n].noise + 2 * DG_ROOT_ROUNDING * dg_size(z[m].re, z[m].im);
                const dg_encounter pair = dg_meet(stride, dg_apart(old + m, old + n), dg_apart(guess + m, guess + n), dg_apart(z + m, z + n),
                                                  noise, walk->is_physical[m] & walk->is_physical[n]);
                const bits swaps = untangled & dg_may_swap(pair, stride, ~(walk->is_physical[m] ^ walk->is_physical[n]));
                if (dg_any(swaps)) dg_untangle(relation, walk->order, guess, z, m, n, swaps);
                worst = dg_worse(worst, pair);
            }
        }
    }
    return worst;
}

/* Try one stride. Gives the lanes in which it stands. */
DG_ROUTINE bits dg_advance(const dg_relation *relation, const vec *arguments, const vec *held, dg_walk *walk, bits live)
{
    const dg_node *const here = &walk->after;
    dg_progress *const progress = &walk->progress;
    const dg_stride stride = dg_plan_stride(progress, DG_NODES - 2, DG_FARTHEST);
    const vec angle = here->angle + stride.size, share = (angle - walk->before.angle) / progress->last_stride;
    dg_estimate guess[DG_ROOTS], z[DG_ROOTS];
    cvec a[3 * DG_ROOTS];

    for (int m = 0; m < relation->roots; m++) z[m] = guess[m] = dg_between(walk->before.z + m, here->z + m, share);
    dg_coefficients_at(relation->coefficients, held, dg_splat(1), 0.5 * walk->side * angle, a);
    dg_solve(relation, a, z, live, DG_ROUGHLY);
    /* The error of a rough root must decide neither a close-up nor an order. */
    const bits is_delicate = live & (stride.is_forced | stride.is_close_up);
    if (dg_any(is_delicate)) {
        dg_solve(relation, a, z, is_delicate, DG_FULLY);
        dg_sharpen(relation, arguments, walk->side * angle, guess, z, live & stride.is_close_up);
    }

    const dg_encounter worst = dg_meet_all(relation, walk, &stride, guess, z, dg_none());
    const bits taken = live & dg_stands(&stride, worst);
    if (dg_any(taken & (worst.have_met | worst.have_parted))) dg_meet_all(relation, walk, &stride, guess, z, taken);

    for (int m = 0; m < relation->roots; m++) {
        dg_take(walk->before.z + m, here->z + m, taken);
        dg_take(walk->after.z + m, z + m, taken);
    }
    walk->before.angle = dg_select(taken, here->angle, walk->before.angle);
    walk->after.angle = dg_select(taken, angle, here->angle);
    dg_look_ahead(progress, &stride, worst, DG_PI / 8);
    progress->length = walk->after.angle;
    progress->last_stride = walk->after.angle - walk->before.angle;
    progress->nodes += dg_select(taken, dg_splat(1), dg_splat(0));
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
            if (dg_any(dg_advance(relation, arguments, memory->held, &path->walk, ~dg_none()))) dg_record(relation, path);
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
    cwide fine[DG_ROOTS];
    if (!dg_refine_lane(relation, arguments, lane, z, point, fine)) return;
    if (rate) dg_wide_rates(relation, point, fine, lane, rate);
    for (int m = 0; m < relation->roots; m++) {
        const wide re = fine[m].re, im = fine[m].im;
        const double size = dg_length(wide_round(re), wide_round(im));
        const double off = wide_round(!relation->in_mu ? im : wide_add(wide_mul(re, wide_add(re, wide_from(2))), wide_mul(im, im)));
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
                    dg_advance(relation, arguments, memory->held, &walk, live);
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
