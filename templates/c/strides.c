/* ---- The rule by which modes are followed along a ray from k = 0, for both engines ----
 *
 * codegen/_spectrum/strides.py is the same rule in NumPy. It explains the method, and gives the reason for each number.
 */

#define DG_START 0x1p-10
#define DG_FIRST_STRIDE 0x1p-16
#define DG_SHORT 0x1p-14
#define DG_CLOSE_UP 0x1p-16
#define DG_SHORTEST 0x1p-40
#define DG_OF_THE_GAP 0.2
#define DG_OF_THE_MOVE 0x1p-11
#define DG_OF_A_FORCED_MOVE 0x1p-9
#define DG_MOST_CLOSING 4
#define DG_STRAIGHT 0x1p-6
#define DG_CLOSING_IN 0.6
#define DG_HIT 0x1p-10
#define DG_AIMED_STRAIN 0.4
#define DG_LEAST_GROWTH 0.2
#define DG_MOST_GROWTH 16
#define DG_OF_THE_LENGTH 8
#define DG_RESERVE 0.125
#define DG_FOR_CLOSING_IN 0.5
#define DG_OVER_NOISE 100
#define DG_TIE 1e-13
#define DG_STEEP 1e-6

/* How far a walk has come. Lengths are those of the vector k dx. */
typedef struct {
    vec length, last_stride, wanted_stride;
    vec meeting; /* the length of the last one that it closed in on; at first, of k = 0 */
    vec edge;    /* the length at which the ray leaves the box */
    vec nodes;   /* how many it has used */
} dg_progress;

typedef struct {
    vec size;
    vec of_the_move;   /* two roots that stray by less than this share of their move have crossed */
    bits is_forced;    /* it is the shortest that is allowed, and stands whatever happens */
    bits may_close_in; /* it is inside the box, with nodes to spare */
    bits is_close_up;  /* it is so short that the rounding of each root counts */
    bits is_spread;    /* only a lack of nodes has made it this long */
} dg_stride;

/* How two roots have fared over a stride. */
typedef struct {
    vec strain;       /* how far they have strayed, over how far they may */
    vec ahead;        /* in such strides, a meeting to close in on; infinite if there is none */
    bits have_met;    /* so that either may be either */
    bits have_parted; /* after a stretch in which they were one */
} dg_encounter;

/* For a walk that has `most_nodes` to reach the length `end`. */
DG_INLINE dg_stride dg_plan_stride(const dg_progress *walk, double most_nodes, double end)
{
    const vec spare = most_nodes - walk->nodes, zero = dg_splat(0);
    const bits is_inside = dg_at_most(walk->length + walk->wanted_stride, walk->edge);
    dg_stride stride;
    stride.may_close_in = is_inside & dg_less(walk->nodes, dg_splat(DG_FOR_CLOSING_IN * most_nodes));
    stride.is_spread = dg_at_most(spare, dg_splat(DG_RESERVE * most_nodes));
    const vec scale = dg_abs(walk->length - dg_select(stride.may_close_in, walk->meeting, zero));
    vec shortest = dg_max(DG_SHORT * scale, DG_SHORTEST * walk->length);
    shortest = dg_select(stride.is_spread, (end + 1 - walk->length) / spare, shortest);
    stride.is_forced = dg_at_most(walk->wanted_stride, shortest);
    stride.size = dg_max(walk->wanted_stride, shortest);
    stride.is_close_up = dg_less(dg_min(stride.size, walk->last_stride), DG_CLOSE_UP * walk->length);
    stride.of_the_move = dg_select(is_inside, zero, dg_splat(DG_OF_THE_MOVE));
    stride.of_the_move = dg_select(stride.is_forced, dg_splat(DG_OF_A_FORCED_MOVE), stride.of_the_move);
    /* The error of a straight line grows with the stride that gave its slope. */
    stride.of_the_move *= 1 + walk->last_stride / stride.size;
    return stride;
}

/* A cheap stand-in for the modulus of a + share b. */
DG_INLINE vec dg_size_along(cvec a, cvec b, vec share) { return dg_abs(a.re + share * b.re) + dg_abs(a.im + share * b.im); }

/* From the difference of two roots before a stride, as guessed, and after it. `noise` is the sum of their errors. */
DG_INLINE dg_encounter dg_meet(const dg_stride *stride, cvec before, cvec guessed, cvec after, vec noise, bits are_physical)
{
    const vec zero = dg_splat(0), one = dg_splat(1), blur = DG_OVER_NOISE * noise;
    const cvec move = {after.re - before.re, after.im - before.im};
    const vec old_gap = dg_abs(before.re) + dg_abs(before.im), new_gap = dg_abs(after.re) + dg_abs(after.im);
    /* In strides from the old node: where their straight lines come nearest. */
    const vec nearest = -(before.re * move.re + before.im * move.im) / (move.re * move.re + move.im * move.im);
    const vec closest = dg_size_along(before, move, dg_if_less(zero, nearest, dg_min(nearest, one), zero));
    const vec stray = dg_size_along(after, guessed, -one), moved = dg_size_along(after, before, -one);
    const vec allowed = DG_OF_THE_GAP * closest + stride->of_the_move * moved, strain = stray / (allowed + blur);
    dg_encounter encounter;
    /* The bounds of a close-up are wide enough to hide the sharp turn at a branch point. */
    encounter.have_met = dg_less(one, strain) | (stride->is_close_up & dg_less(allowed + DG_OF_THE_GAP * moved, stray));
    encounter.have_parted = ~stride->is_close_up & dg_at_most(old_gap, blur) & dg_less(blur, new_gap);
    /* A stride that closes most of a gap may have passed a crossing, and found the mirror image of its guess. */
    const vec least_strain = dg_if_less(DG_MOST_CLOSING * (new_gap + blur), old_gap, dg_splat(4 * DG_AIMED_STRAIN), zero);
    encounter.strain = dg_if_less(least_strain, strain, strain, least_strain);
    encounter.ahead = dg_splat(INFINITY);
    const bits is_heading = are_physical & dg_less(one, nearest) & dg_less(stray, DG_STRAIGHT * moved);
    if (dg_any(is_heading)) {
        const bits will_meet = dg_less(DG_MOST_CLOSING * (dg_size_along(before, move, nearest) + blur), new_gap);
        encounter.ahead = dg_select(is_heading & will_meet, nearest - 1, encounter.ahead);
    }
    return encounter;
}

DG_INLINE dg_encounter dg_no_encounter(void)
{
    const dg_encounter none = {dg_splat(0), dg_splat(INFINITY), dg_none(), dg_none()};
    return none;
}

DG_INLINE dg_encounter dg_worse(dg_encounter a, dg_encounter b)
{
    const dg_encounter worse = {dg_max(a.strain, b.strain), dg_min(a.ahead, b.ahead), a.have_met | b.have_met, a.have_parted | b.have_parted};
    return worse;
}

/* Neither a common start nor a lack of nodes may turn a physical mode into a spurious one. */
DG_INLINE bits dg_may_swap(dg_encounter pair, const dg_stride *stride, bits are_alike)
{
    return (are_alike & (pair.have_met | pair.have_parted)) | (pair.have_met & ~stride->is_spread);
}

/* Whether two that have met must change places, from their least miss as they are and if swapped. One that has kept to
 * its line took no part in the meeting of others, and stays on that line. Else they are put in order. */
DG_INLINE bits dg_are_reversed(vec as_they_are, vec if_swapped, bits are_out_of_order)
{
    return dg_less(if_swapped, DG_HIT * as_they_are) | (are_out_of_order & ~dg_less(as_they_are, DG_HIT * if_swapped));
}

DG_INLINE bits dg_stands(const dg_stride *stride, dg_encounter worst) { return stride->is_forced | dg_at_most(worst.strain, dg_splat(1)); }

/* Set the stride that the walk wants next, and any new meeting. The strain goes as the square of the stride. */
DG_INLINE void dg_look_ahead(dg_progress *walk, const dg_stride *stride, dg_encounter worst, double longest)
{
    const vec strain = dg_max(worst.strain, dg_splat(DG_AIMED_STRAIN / (DG_MOST_GROWTH * DG_MOST_GROWTH)));
    const vec growth = dg_max(dg_sqrt(DG_AIMED_STRAIN / strain), dg_splat(DG_LEAST_GROWTH));
    const bits closes_in = dg_stands(stride, worst) & stride->may_close_in & dg_at_most(DG_CLOSING_IN * worst.ahead, growth);
    const vec wanted = dg_select(closes_in, DG_CLOSING_IN * worst.ahead, growth) * stride->size;
    walk->wanted_stride = dg_min(wanted, dg_min(DG_OF_THE_LENGTH * walk->length, dg_splat(longest)));
    walk->meeting = dg_select(closes_in, walk->length + (1 + worst.ahead) * stride->size, walk->meeting);
}

/* By Re omega; and by Im omega where the real parts differ only by rounding, and by `steep` as much.
 * `apart` is the first omega less the second. */
DG_INLINE bits dg_comes_first(cvec apart, vec sizes, vec noise, double steep)
{
    const vec rounding = DG_TIE * sizes + DG_OVER_NOISE * noise, zero = dg_splat(0), size = dg_abs(apart.re);
    const bits differs = dg_less(steep * dg_abs(apart.im), size) | dg_less(rounding, size);
    return (differs & dg_less(apart.re, zero)) | (~differs & dg_less(apart.im, zero));
}
