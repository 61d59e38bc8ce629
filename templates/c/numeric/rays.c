/* ---- Following the modes along rays from k = 0, with one ray in each lane ----
 *
 * Modes get their places at a long wave. Each ray then chooses its own strides by the rule of strides.c, and keeps
 * the modes at its nodes. So its nodes do not depend on how far it is asked to go, nor on the other rays.
 */

#define DG_PERIOD (4 * DG_PI)   /* of the roots as a set on one axis, since offsets may be half cells */
#define DG_FARTHEST (8 * DG_PI) /* on several axes a ray never repeats, so its walk ends here */
#define DG_MOST_NODES 1600      /* of one ray */

typedef struct {
    double towards[DG_MOST_AXES]; /* its direction, with a largest part of 1 or -1 */
    double norm;                  /* of `towards` */
    double reach, stride;         /* how far it is asked to go, and its next stride */
    double meeting;               /* the length of the last one that it closed in on */
    int nodes, room, recent;      /* `recent` is the node that was last looked up */
    double *table;                /* for each node: its length, and then the offsets of the modes */
} dg_ray;

typedef struct {
    const dg_family *family;
    dg_order order;
    cvec *here, *guess, *found;
    vec *noise; /* of each root that was found */
} dg_walker;

DG_ROUTINE dg_walker dg_new_walker(dg_pool *pool, const dg_family *family)
{
    dg_walker walker;
    walker.family = family;
    walker.order = dg_new_order(pool, family->count);
    walker.here = (cvec *)dg_allocate(pool, (size_t)family->count, sizeof(cvec));
    walker.guess = (cvec *)dg_allocate(pool, (size_t)family->count, sizeof(cvec));
    walker.found = (cvec *)dg_allocate(pool, (size_t)family->count, sizeof(cvec));
    walker.noise = (vec *)dg_allocate(pool, (size_t)family->count, sizeof(vec));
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
        rays[lane]->stride = DG_FIRST_STRIDE;
        status = dg_record(walker, rays[lane], DG_START, lane);
    }
    return status;
}

DG_INLINE void dg_report(const dg_family *family, const dg_ray *ray, int lane, dg_progress *progress)
{
    const double length = dg_length_of(family, ray);
    DG_LANE(progress->length, lane) = length;
    DG_LANE(progress->last_stride, lane) = ray->nodes > 1 ? length - *dg_node(family, ray, ray->nodes - 2) : length;
    DG_LANE(progress->wanted_stride, lane) = ray->stride;
    DG_LANE(progress->meeting, lane) = ray->meeting;
    DG_LANE(progress->edge, lane) = DG_PI * ray->norm;
    DG_LANE(progress->nodes, lane) = ray->nodes;
}

/* Find the roots, and give each guess its own. In a close-up they get bounds, since a meeting may make them sensitive. */
DG_ROUTINE void dg_find_the_guessed(const dg_walker *walker, const vec *k, bits is_close_up)
{
    const dg_family *const family = walker->family;
    dg_mode *const modes = walker->order.modes;
    const vec usual_noise = dg_splat(family->nature.noise);
    dg_find_roughly(family, k);
    dg_find_again(family, k, is_close_up);
    dg_settle(family);
    dg_list_modes(family, modes);
    dg_shelve(family, modes);
    dg_pair(walker->guess, family->count, modes, family->count);
    for (int m = 0; m < family->count; m++) {
        modes[m].offset = dg_either(dg_is_finite(modes[m].offset), modes[m].offset, walker->guess[m]); /* a pole is stepped over */
        walker->found[m] = modes[m].offset;
        walker->noise[m] = usual_noise;
        if (!dg_any(is_close_up)) continue;
        const vec own_noise = dg_smaller(dg_splat(DG_MOST_NOISE), dg_noise_of(family, modes[m]));
        walker->noise[m] = dg_select(is_close_up, dg_larger(usual_noise, own_noise), usual_noise);
    }
}

DG_INLINE bits dg_is_physical(const dg_walker *walker, int mode) { return mode < walker->family->scheme->physical ? ~dg_none() : dg_none(); }

DG_INLINE dg_encounter dg_compare_pair(const dg_walker *walker, const dg_stride *stride, int m, int n)
{
    const cvec before = dg_minus(walker->here[m], walker->here[n]), guessed = dg_minus(walker->guess[m], walker->guess[n]);
    const cvec after = dg_minus(walker->found[m], walker->found[n]);
    return dg_meet(stride, before, guessed, after, walker->noise[m] + walker->noise[n], dg_is_physical(walker, m) & dg_is_physical(walker, n));
}

/* Settle the places of the modes that have met. */
DG_ROUTINE void dg_untangle(const dg_walker *walker, const dg_stride *stride)
{
    dg_mode *const modes = walker->order.modes;
    for (int m = 0; m < walker->family->count; m++) {
        for (int n = m + 1; n < walker->family->count; n++) {
            const dg_encounter encounter = dg_compare_pair(walker, stride, m, n);
            const bits may_swap = dg_may_swap(encounter, stride, ~(dg_is_physical(walker, m) ^ dg_is_physical(walker, n)));
            if (!dg_any(may_swap)) continue;
            const cvec first = modes[m].offset, second = modes[n].offset, *const guess = walker->guess;
            const vec as_they_are = dg_min(dg_size(dg_minus(first, guess[m])), dg_size(dg_minus(second, guess[n])));
            const vec if_swapped = dg_min(dg_size(dg_minus(second, guess[m])), dg_size(dg_minus(first, guess[n])));
            const bits are_out_of_order = dg_precedes(second, first, walker->noise[m] + walker->noise[n], 1);
            dg_swap_modes(may_swap & dg_are_reversed(as_they_are, if_swapped, are_out_of_order), modes + m, modes + n);
        }
    }
}

/* Try one stride on some rays, at most one a lane. Gives a status. */
DG_ROUTINE int dg_advance(const dg_walker *walker, dg_ray *const *rays, int count)
{
    const dg_family *const family = walker->family;
    dg_progress progress;
    vec k[DG_MOST_AXES];
    memset(&progress, 0, sizeof progress);
    memset(k, 0, sizeof k);
    DG_EACH_LANE dg_report(family, rays[lane < count ? lane : 0], lane, &progress);
    const dg_stride stride = dg_plan_stride(&progress, DG_MOST_NODES, dg_end(family));
    const vec target = dg_min(progress.length + stride.size, dg_splat(dg_end(family)));
    DG_EACH_LANE {
        const dg_ray *const ray = rays[lane < count ? lane : 0];
        dg_interpolate(family, ray, ray->nodes - 1, DG_LANE(progress.length, lane), lane, walker->here);
        dg_interpolate(family, ray, ray->nodes > 1 ? ray->nodes - 2 : 0, DG_LANE(target, lane), lane, walker->guess);
        dg_wave_on_ray(family, ray, DG_LANE(target, lane), lane, k);
    }
    dg_find_the_guessed(walker, k, stride.is_close_up);

    dg_encounter worst = dg_no_encounter();
    for (int m = 0; m < family->count; m++)
        for (int n = 0; n < m; n++) worst = dg_worse(worst, dg_compare_pair(walker, &stride, m, n));
    const bits stands = dg_stands(&stride, worst);
    if (dg_any(stands & (worst.have_met | worst.have_parted))) dg_untangle(walker, &stride);

    dg_look_ahead(&progress, &stride, worst, family->scheme->longest_stride);
    int status = 0;
    for (int lane = 0; lane < count && !status; lane++) {
        rays[lane]->stride = DG_LANE(progress.wanted_stride, lane);
        rays[lane]->meeting = DG_LANE(progress.meeting, lane);
        if (DG_LANE(stands, lane)) status = dg_record(walker, rays[lane], DG_LANE(target, lane), lane);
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
