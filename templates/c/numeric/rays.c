/* ---- Following the modes along rays from k = 0, with one ray in each lane ----
 *
 * Modes get their places at a long wave. Each ray then chooses its own strides, and keeps the modes at its nodes.
 * So its nodes do not depend on how far it is asked to go, nor on the other rays.
 */

#define DG_START 0x1p-10        /* the length of the vector k dx at which modes get their places */
#define DG_PERIOD (4 * DG_PI)   /* of the roots as a set on one axis, since offsets may be half cells */
#define DG_FARTHEST (8 * DG_PI) /* on several axes a ray never repeats, so its walk ends here */
#define DG_MOST_NODES 800
#define DG_RESERVE 200          /* the last nodes are spread evenly over what is left of a ray */
#define DG_SHORTEST 0x1p-14     /* the shortest stride, as a share of the distance from k = 0 */
#define DG_OF_THE_GAP 0.2       /* how far two roots may stray from their straight lines */
#define DG_OF_THE_MOVE 0x1p-11  /* two that stray by less than this share of their move have crossed */
#define DG_OF_THE_SHORTEST_MOVE 0x1p-9 /* more, since a node that near a crossing may have them swapped */
#define DG_MOST_CLOSING 4       /* the factor by which one stride may narrow a gap */
#define DG_HALVING 1.6          /* the strain at which a stride is tried again at half its length */

typedef struct {
    double towards[DG_MOST_AXES]; /* its direction, with a largest part of 1 or -1 */
    double norm;                  /* of `towards` */
    double reach, stride;         /* how far it is asked to go, and its next stride */
    int nodes, room, recent;      /* `recent` is the node that was last looked up */
    double *table;                /* for each node: its length, and then the offsets of the modes */
} dg_ray;

typedef struct {
    const dg_family *family;
    dg_order order;
    cvec *here, *guess, *found;
} dg_walker;

DG_ROUTINE dg_walker dg_new_walker(dg_pool *pool, const dg_family *family)
{
    dg_walker walker;
    walker.family = family;
    walker.order = dg_new_order(pool, family->count);
    walker.here = (cvec *)dg_allocate(pool, (size_t)family->count, sizeof(cvec));
    walker.guess = (cvec *)dg_allocate(pool, (size_t)family->count, sizeof(cvec));
    walker.found = (cvec *)dg_allocate(pool, (size_t)family->count, sizeof(cvec));
    return walker;
}

DG_INLINE double dg_end(const dg_family *family) { return dg_axes(family) == 1 ? DG_START + DG_PERIOD : DG_FARTHEST; }
DG_INLINE double *dg_node(const dg_family *family, const dg_ray *ray, int node) { return ray->table + node * (1 + 2 * family->count); }
DG_INLINE double dg_length_of(const dg_family *family, const dg_ray *ray) { return *dg_node(family, ray, ray->nodes - 1); }
DG_INLINE double dg_coincidence(const dg_family *family) { return 2 * DG_OVER_NOISE * family->nature.noise; }

/* One lane of `offsets` takes the modes on the straight line through a node and the next. */
DG_INLINE void dg_interpolate(const dg_family *family, const dg_ray *ray, int node, double length, int lane, cvec *offsets)
{
    const double *const low = dg_node(family, ray, node), *const high = dg_node(family, ray, node + (node + 1 < ray->nodes));
    const double share = high > low ? (length - *low) / (*high - *low) : 0;
    for (int n = 0; n < family->count; n++) {
        DG_LANE(offsets[n].re, lane) = low[2 * n + 1] + share * (high[2 * n + 1] - low[2 * n + 1]);
        DG_LANE(offsets[n].im, lane) = low[2 * n + 2] + share * (high[2 * n + 2] - low[2 * n + 2]);
    }
}

/* The modes in one lane become the next node. Gives a status. */
DG_ROUTINE int dg_record(const dg_walker *walker, dg_ray *ray, double length, int lane)
{
    const int count = walker->family->count;
    if (ray->nodes == ray->room) {
        const int room = 48 + ray->room * 3 / 2;
        double *const table = (double *)realloc(ray->table, sizeof(double) * (size_t)(room * (1 + 2 * count)));
        if (!table) return DG_NO_MEMORY;
        ray->table = table;
        ray->room = room;
    }
    double *const node = dg_node(walker->family, ray, ray->nodes++);
    node[0] = length;
    for (int n = 0; n < count; n++) {
        node[2 * n + 1] = DG_LANE(walker->order.modes[n].offset.re, lane);
        node[2 * n + 2] = DG_LANE(walker->order.modes[n].offset.im, lane);
    }
    return 0;
}

DG_INLINE void dg_wave_on_ray(const dg_family *family, const dg_ray *ray, double length, int lane, vec *k)
{
    for (int a = 0; a < dg_axes(family); a++) DG_LANE(k[a], lane) = ray->towards[a] / ray->norm * length / family->setting[a];
}

/* Give some rays, at most one a lane, their first node. */
DG_ROUTINE int dg_begin_rays(const dg_walker *walker, dg_ray *const *rays, int count)
{
    const dg_family *const family = walker->family;
    vec k[DG_MOST_AXES];
    int status = 0;
    memset(k, 0, sizeof k);
    DG_EACH_LANE dg_wave_on_ray(family, rays[lane < count ? lane : 0], DG_START, lane, k);
    dg_find_carefully(family, k, DG_ERRORS);
    dg_label(family, k, &walker->order);
    dg_shelve(family, walker->order.modes);
    for (int lane = 0; lane < count && !status; lane++) {
        rays[lane]->stride = DG_START / 64;
        status = dg_record(walker, rays[lane], DG_START, lane);
    }
    return status;
}

/* The stride that each lane tries. */
typedef struct { vec length, stride, target, of_the_move, spare; bits is_forced; } dg_attempt;

DG_INLINE void dg_plan(const dg_walker *walker, const dg_ray *ray, int lane, dg_attempt *attempt)
{
    const dg_family *const family = walker->family;
    const int last = ray->nodes - 1, spare = DG_MOST_NODES - ray->nodes;
    const double length = dg_length_of(family, ray), last_stride = length - (last ? *dg_node(family, ray, last - 1) : 0);
    const double shortest = spare > DG_RESERVE ? DG_SHORTEST * length : (dg_end(family) + 1 - length) / spare;
    const int is_forced = ray->stride <= shortest;
    const double stride = is_forced ? shortest : ray->stride, target = fmin(length + stride, dg_end(family));
    /* Inside the box a crossing is believed only at the shortest stride. Past it, a narrow gap is one that a wave passes over. */
    const double of_the_move = is_forced ? DG_OF_THE_SHORTEST_MOVE : target > DG_PI * ray->norm ? DG_OF_THE_MOVE : 0;
    DG_LANE(attempt->length, lane) = length;
    DG_LANE(attempt->stride, lane) = stride;
    DG_LANE(attempt->target, lane) = target;
    DG_LANE(attempt->spare, lane) = spare;
    DG_LANE(attempt->is_forced, lane) = 0 - (uint64_t)is_forced;
    /* The error of a straight line grows with the stride that gave its slope. */
    DG_LANE(attempt->of_the_move, lane) = of_the_move * (1 + last_stride / stride);
    dg_interpolate(family, ray, last, length, lane, walker->here);
    dg_interpolate(family, ray, last ? last - 1 : 0, target, lane, walker->guess);
}

/* How two modes have fared over a stride. */
typedef struct {
    vec strain;  /* how far they have strayed, over how far they may */
    bits closes; /* such a stride may have passed a crossing, and found the mirror image of its guess */
    bits have_met;
} dg_encounter;

DG_INLINE dg_encounter dg_compare_pair(const dg_walker *walker, const dg_attempt *attempt, int m, int n)
{
    const int physical = walker->family->scheme->physical, are_alike = (m < physical) == (n < physical);
    const vec zero = dg_splat(0), one = dg_splat(1), noise = dg_splat(dg_coincidence(walker->family));
    const cvec before = dg_minus(walker->here[m], walker->here[n]), after = dg_minus(walker->found[m], walker->found[n]);
    const cvec move = dg_minus(after, before), stray = dg_minus(after, dg_minus(walker->guess[m], walker->guess[n]));
    const vec share = dg_smaller(one, dg_larger(zero, -dg_dot(before, move) / dg_dot(move, move)));
    const vec closest_approach = dg_modulus(dg_plus(before, dg_scaled(move, share)));
    const vec allowed = DG_OF_THE_GAP * closest_approach + noise + attempt->of_the_move * dg_modulus(move);
    const vec old_gap = dg_modulus(before), new_gap = dg_modulus(after);
    dg_encounter encounter;
    encounter.strain = dg_larger(zero, dg_modulus(stray) / allowed);
    encounter.closes = dg_less(DG_MOST_CLOSING * (new_gap + noise), old_gap);
    encounter.have_met = dg_less(one, encounter.strain);
    if (are_alike) encounter.have_met |= dg_at_most(old_gap, noise) & dg_less(noise, new_gap);
    else encounter.have_met &= dg_less(dg_splat(DG_RESERVE), attempt->spare); /* a lack of nodes must not change the kind of a mode */
    return encounter;
}

/* Where two modes have met, either may be either: put them in order. */
DG_ROUTINE void dg_untangle(const dg_walker *walker, const dg_attempt *attempt)
{
    dg_mode *const modes = walker->order.modes;
    const vec noise = dg_splat(2 * walker->family->nature.noise);
    for (int m = 0; m < walker->family->count; m++) {
        for (int n = m + 1; n < walker->family->count; n++) {
            const bits have_met = dg_compare_pair(walker, attempt, m, n).have_met;
            if (dg_any(have_met)) dg_swap_modes(have_met & dg_precedes(modes[n].offset, modes[m].offset, noise), modes + m, modes + n);
        }
    }
}

/* Try one stride on some rays, at most one a lane. It stands if no two roots stray by much of their gap. */
DG_ROUTINE int dg_advance(const dg_walker *walker, dg_ray *const *rays, int count)
{
    const dg_family *const family = walker->family;
    dg_mode *const modes = walker->order.modes;
    dg_attempt attempt;
    vec k[DG_MOST_AXES], worst = dg_splat(0);
    bits have_met = dg_none();
    memset(&attempt, 0, sizeof attempt);
    memset(k, 0, sizeof k);
    DG_EACH_LANE {
        const dg_ray *const ray = rays[lane < count ? lane : 0];
        dg_plan(walker, ray, lane, &attempt);
        dg_wave_on_ray(family, ray, DG_LANE(attempt.target, lane), lane, k);
    }
    dg_find_roughly(family, k);
    dg_settle(family);
    dg_list_modes(family, modes);
    dg_shelve(family, modes);
    dg_pair(walker->guess, family->count, modes, family->count);
    for (int m = 0; m < family->count; m++) {
        modes[m].offset = dg_either(dg_is_finite(modes[m].offset), modes[m].offset, walker->guess[m]); /* a pole is stepped over */
        walker->found[m] = modes[m].offset;
        for (int n = 0; n < m; n++) {
            const dg_encounter encounter = dg_compare_pair(walker, &attempt, m, n);
            worst = dg_larger(dg_larger(worst, encounter.strain), DG_HALVING * dg_count(encounter.closes));
            have_met |= encounter.have_met;
        }
    }
    const bits stands = attempt.is_forced | dg_at_most(worst, dg_splat(1));
    if (dg_any(have_met & stands)) dg_untangle(walker, &attempt);
    int status = 0;
    for (int lane = 0; lane < count && !status; lane++) {
        const double growth = fmin(fmax(sqrt(0.4 / (DG_LANE(worst, lane) + 1e-9)), 0.2), 16); /* the strain goes as the stride squared */
        const double longest = fmin(8 * DG_LANE(attempt.length, lane), family->scheme->longest_stride);
        rays[lane]->stride = fmin(growth * DG_LANE(attempt.stride, lane), longest);
        if (DG_LANE(stands, lane)) status = dg_record(walker, rays[lane], DG_LANE(attempt.target, lane), lane);
    }
    return status;
}

/* Take each ray as far as it is asked. A lane whose ray has arrived takes the next. Gives a status. */
DG_ROUTINE int dg_walk(const dg_walker *walker, dg_ray *rays, int count)
{
    dg_ray *lanes[DG_LANES];
    int busy = 0, status = 0;
    for (int n = 0; n < count && !status; n++) {
        if (!rays[n].nodes) lanes[busy++] = rays + n;
        if (busy == DG_LANES || (busy && n == count - 1)) {
            status = dg_begin_rays(walker, lanes, busy);
            busy = 0;
        }
    }
    for (int next = 0; !status;) {
        for (; next < count && busy < DG_LANES; next++)
            if (dg_length_of(walker->family, rays + next) < rays[next].reach) lanes[busy++] = rays + next;
        if (!busy) break;
        status = dg_advance(walker, lanes, busy);
        for (int lane = busy - 1; lane >= 0; lane--)
            if (dg_length_of(walker->family, lanes[lane]) >= lanes[lane]->reach) lanes[lane] = lanes[--busy];
    }
    return status;
}

/* One lane of `offsets` takes a guess of the modes at a length that the ray has reached. */
DG_INLINE void dg_look_up(const dg_family *family, dg_ray *ray, double length, int lane, cvec *offsets)
{
    int node = ray->recent;
    while (node > 0 && *dg_node(family, ray, node) >= length) node--;
    while (node + 2 < ray->nodes && *dg_node(family, ray, node + 1) < length) node++;
    ray->recent = node;
    dg_interpolate(family, ray, node, length, lane, offsets);
}
