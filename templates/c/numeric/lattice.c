/* ---- A lattice of rays, between which each wave finds the places of its modes ----
 *
 * A direction is a point on the surface of a cube, and each face is cut into cells. The rays through the corners of
 * its cell give a wave a guess of its modes. If a corner has two modes the other way round, a point where they meet
 * lies between the rays. The wave then tries a finer lattice, and at last its own ray. On one axis there are two rays.
 *
 * In three dimensions modes meet along curves. Where those fill the space, most waves would end on their own rays, at
 * over a hundred eigenproblems each. So a `sparing` lattice refines only for the physical modes, and only up to the
 * length of k dx at which a few probes find that those meet often. All else keeps the order of the coarsest lattice.
 */

#define DG_MOST_CORNERS 4
#define DG_COARSEST 16       /* cells from the middle of a face to its edge, on two axes; half as many on three */
#define DG_FINER 4           /* from one lattice to the next */
#define DG_SAME_RAY 0x1p13   /* directions that differ only in so many of their last units share a ray */
#define DG_RAY_BYTES 0x1p24  /* about so many are kept, at 64 nodes a ray */
#define DG_WHOLE_CUBE 2048   /* room for all 1,538 rays of the coarsest lattice on three axes, which a grid visits again and again */
#define DG_WHOLE_CUBE_MODES 32 /* with more modes, those rays would take hundreds of megabytes */
#define DG_PROBES 16         /* directions in which the lattice is tried */
#define DG_MANY_PROBES 3     /* if so many of them need their own rays, those cost about what LAPACK takes for all */
#define DG_PROBE_STEP (DG_PI / 8) /* between the lengths at which they are tried */

/* Where a wave lies among the rays. */
typedef struct {
    int point, corners;
    double length, turns; /* on one axis, `length` is what is left after that many periods */
    dg_ray *rays[DG_MOST_CORNERS];
    double weights[DG_MOST_CORNERS];
} dg_site;

typedef struct {
    dg_walker walker;
    dg_ray *rays, **slots; /* the slots are a hash table, with open addressing */
    int count, room;       /* of the rays; there are twice as many slots as there is room */
    cvec *corners[DG_MOST_CORNERS];
    int is_sparing;
    double refined_to;     /* the length up to which the probes have allowed finer lattices */
    int is_tangled;        /* whether they have refused them one step further */
} dg_lattice;

/* For a wave with so many components that are not 0. Off the coordinate planes, a finer lattice would have more rays
 * than a grid has waves that need them. */
DG_INLINE int dg_lattices(int components) { return components == 2 ? 4 : components == 3 ? 1 : 0; }

DG_ROUTINE void dg_start_lattice(dg_pool *pool, const dg_family *family, int is_coarsest, int always_refines, dg_lattice *lattice)
{
    const double affordable = DG_RAY_BYTES / (64 * 2 * sizeof(double)) / (family->count + 1);
    lattice->walker = dg_new_walker(pool, family);
    lattice->is_sparing = dg_axes(family) == 3 && !always_refines;
    lattice->room = 2 * DG_MOST_CORNERS;
    while (dg_axes(family) > 1 && lattice->room < affordable / 2) lattice->room *= 2;
    if (is_coarsest && dg_axes(family) == 3) {
        const int least = family->count <= DG_WHOLE_CUBE_MODES ? DG_WHOLE_CUBE : DG_PROBES * DG_MOST_CORNERS;
        lattice->room = least > lattice->room ? least : lattice->room;
    }
    lattice->rays = (dg_ray *)dg_allocate(pool, (size_t)lattice->room, sizeof(dg_ray));
    lattice->slots = (dg_ray **)dg_allocate(pool, 2 * (size_t)lattice->room, sizeof(dg_ray *));
    for (int c = 0; c < DG_MOST_CORNERS; c++) lattice->corners[c] = (cvec *)dg_allocate(pool, (size_t)family->count, sizeof(cvec));
}

DG_ROUTINE void dg_forget_rays(dg_lattice *lattice)
{
    if (lattice->count) memset(lattice->slots, 0, 2 * (size_t)lattice->room * sizeof *lattice->slots);
    while (lattice->count) free(lattice->rays[--lattice->count].table);
}

DG_INLINE int dg_has_room(const dg_lattice *lattice, int sites) { return lattice->count + sites * DG_MOST_CORNERS <= lattice->room; }

/* The ray of that direction, which is new and has no nodes if there was none. */
DG_INLINE dg_ray *dg_ray_towards(dg_lattice *lattice, const double *towards)
{
    uint64_t hash = 0, words[DG_MOST_AXES];
    memcpy(words, towards, sizeof words);
    for (int a = 0; a < DG_MOST_AXES; a++) hash = (hash ^ words[a] ^ (hash ^ words[a]) >> 32) * UINT64_C(0x9e3779b97f4a7c15);
    const uint64_t last_slot = 2 * (uint64_t)lattice->room - 1;
    uint64_t slot = hash >> 40 & last_slot;
    for (; lattice->slots[slot]; slot = (slot + 1) & last_slot) {
        const double *const other = lattice->slots[slot]->towards;
        if (other[0] == towards[0] && other[1] == towards[1] && other[2] == towards[2]) return lattice->slots[slot];
    }
    dg_ray *const ray = lattice->slots[slot] = lattice->rays + lattice->count++;
    memset(ray, 0, sizeof *ray);
    memcpy(ray->towards, towards, sizeof words);
    ray->norm = sqrt(towards[0] * towards[0] + towards[1] * towards[1] + towards[2] * towards[2]);
    return ray;
}

/* Of the vector k dx. */
DG_INLINE double dg_squared_length(const dg_family *family, const double *k)
{
    double square = 0;
    for (int a = 0; a < dg_axes(family); a++) square += k[a] * family->setting[a] * (k[a] * family->setting[a]);
    return square;
}

/* Find the cell of a wave in one lattice, or past the last its own ray, and ask the rays to reach it. */
DG_ROUTINE void dg_locate(dg_lattice *lattice, const double *k, int level, dg_site *site)
{
    const dg_family *const family = lattice->walker.family;
    const int axes = dg_axes(family);
    double towards[DG_MOST_CORNERS][DG_MOST_AXES] = {{0}}, largest = 0, square = 0;
    int components = 0;
    for (int a = 0; a < axes; a++) {
        const double size = fabs(towards[0][a] = k[a] * family->setting[a]);
        largest = size > largest ? size : largest;
        square += size * size;
        components += k[a] != 0;
    }
    const double length = axes == 1 ? largest : sqrt(square), end = dg_end(family);
    site->turns = axes == 1 && length > end ? floor((length - DG_START) / DG_PERIOD) : 0;
    site->length = length - site->turns * DG_PERIOD < end ? length - site->turns * DG_PERIOD : end;
    site->corners = 1;
    site->weights[0] = 1;
    double cells = axes == 2 ? DG_COARSEST : DG_COARSEST / 2;
    for (int finer = 0; finer < level; finer++) cells *= DG_FINER;
    for (int a = 0; a < axes; a++) {
        /* Veltkamp's splitting rounds off the last bits. A fused product would not. */
        const double part = towards[0][a] / largest;
        const volatile double magnified = part * (DG_SAME_RAY + 1);
        const double rounded = magnified - (magnified - part) + 0.0;
        const int is_on_lattice = level < dg_lattices(components) && length < end;
        const double low = is_on_lattice ? floor(rounded * cells) / cells + 0.0 : rounded, share = (rounded - low) * cells;
        const int old = site->corners;
        for (int c = 0; c < old; c++) towards[c][a] = low;
        for (int c = 0; c < old && share > 0; c++, site->corners++) {
            memcpy(towards[old + c], towards[c], sizeof towards[c]);
            towards[old + c][a] = low + 1 / cells;
            site->weights[old + c] = site->weights[c] * share;
            site->weights[c] *= 1 - share;
        }
    }
    for (int c = 0; c < site->corners; c++) {
        dg_ray *const ray = site->rays[c] = dg_ray_towards(lattice, towards[c]);
        const double reach = site->turns > 0 ? end : site->length;
        ray->reach = reach > ray->reach ? reach : ray->reach;
    }
}

/* After each period the modes go on as one another. This gives one lane of the aims the places after its turns. */
DG_ROUTINE void dg_go_round(const dg_lattice *lattice, const dg_site *site, int lane)
{
    const dg_walker *const walker = &lattice->walker;
    const dg_ray *const ray = site->rays[0];
    const int count = walker->family->count;
    const double *const first = dg_node(walker->family, ray, 0), *const last = dg_node(walker->family, ray, ray->nodes - 1);
    dg_mode *const modes = walker->order.modes;
    for (int n = 0; n < count; n++) {
        walker->here[n] = dg_complex(dg_splat(last[2 * n + 1]), dg_splat(last[2 * n + 2]));
        modes[n].offset = dg_complex(dg_splat(first[2 * n + 1]), dg_splat(first[2 * n + 2]));
        modes[n].index = dg_splat(n);
        walker->found[n] = lattice->corners[0][n];
    }
    dg_pair(walker->here, count, modes, count);
    for (int n = 0; n < count; n++) {
        int cycle = 1, place = n;
        for (int next = (int)DG_LANE(modes[n].index, 0); next != n; next = (int)DG_LANE(modes[next].index, 0)) cycle++;
        for (int turns = (int)fmod(site->turns, cycle); turns > 0; turns--) place = (int)DG_LANE(modes[place].index, 0);
        DG_LANE(lattice->corners[0][n].re, lane) = DG_LANE(walker->found[place].re, lane);
        DG_LANE(lattice->corners[0][n].im, lane) = DG_LANE(walker->found[place].im, lane);
    }
}

/* Whether a ray has two of the modes the other way round. In a sparing lattice, one of the two must be physical. */
DG_ROUTINE bits dg_disagrees(const dg_lattice *lattice, const cvec *corner, const dg_mode *modes)
{
    const dg_family *const family = lattice->walker.family;
    const int watched = lattice->is_sparing ? family->scheme->physical : family->count;
    const vec noise = dg_splat(dg_coincidence(family));
    bits disagrees = dg_none();
    for (int m = 0; m < family->count; m++) {
        for (int n = 0; n < m && n < watched; n++) {
            const cvec theirs = dg_minus(corner[m], corner[n]), ours = dg_minus(modes[m].offset, modes[n].offset);
            const bits is_crossed = dg_less(dg_dot(theirs, ours), dg_splat(0));
            if (dg_any(is_crossed)) disagrees |= is_crossed & dg_less(noise, dg_smaller(dg_size(theirs), dg_size(ours)));
        }
    }
    return disagrees;
}

/* Give the roots that were found their places, for one site in each lane. Gives the lanes that need a finer lattice. */
DG_ROUTINE bits dg_place(const dg_lattice *lattice, const dg_site *const *sites)
{
    const dg_family *const family = lattice->walker.family;
    const dg_order *const order = &lattice->walker.order;
    bits is_between = dg_none(), disagrees = dg_none();
    int corners = 1;
    DG_EACH_LANE {
        corners = sites[lane]->corners > corners ? sites[lane]->corners : corners;
        DG_LANE(is_between, lane) = 0 - (uint64_t)(sites[lane]->corners > 1);
    }
    memset(order->aims, 0, sizeof(cvec) * (size_t)family->count);
    for (int c = 0; c < corners; c++) {
        vec weight = dg_splat(0);
        DG_EACH_LANE { /* a site with fewer corners repeats its first, with no weight */
            const dg_site *const site = sites[lane];
            dg_look_up(family, site->rays[c < site->corners ? c : 0], site->length, lane, lattice->corners[c]);
            if (site->turns > 0) dg_go_round(lattice, site, lane);
            DG_LANE(weight, lane) = c < site->corners ? site->weights[c] : 0;
        }
        for (int n = 0; n < family->count; n++) order->aims[n] = dg_plus(order->aims[n], dg_scaled(lattice->corners[c][n], weight));
    }
    dg_list_modes(family, order->modes);
    dg_shelve(family, order->modes);
    dg_pair(order->aims, family->count, order->modes, family->count);
    for (int c = 0; c < corners && corners > 1; c++) disagrees |= dg_disagrees(lattice, lattice->corners[c], order->modes);
    return disagrees & is_between;
}

/* One of DG_PROBES waves of that length, which a Fibonacci spiral spreads evenly over the sphere. */
DG_INLINE void dg_probe_wave(const dg_family *family, int probe, double length, double *k)
{
    const double height = 1 - (2 * probe + 1.0) / DG_PROBES, radius = sqrt(1 - height * height);
    const double azimuth = (probe + 0.5) * DG_PI * (3 - sqrt(5));
    const double direction[DG_MOST_AXES] = {radius * cos(azimuth), radius * sin(azimuth), height};
    for (int a = 0; a < DG_MOST_AXES; a++) k[a] = direction[a] * length / family->setting[a];
}

/* Try the coarsest lattice one step further out than so far. Gives a status. */
DG_ROUTINE int dg_probe(dg_lattice *lattice)
{
    const dg_family *const family = lattice->walker.family;
    const double length = lattice->refined_to + DG_PROBE_STEP;
    double waves[DG_PROBES][DG_MOST_AXES];
    dg_site sites[DG_PROBES];
    int unplaced = 0;
    if (!dg_has_room(lattice, DG_PROBES)) dg_forget_rays(lattice);
    for (int probe = 0; probe < DG_PROBES; probe++) {
        dg_probe_wave(family, probe, length, waves[probe]);
        dg_locate(lattice, waves[probe], 0, sites + probe);
    }
    if (dg_walk(&lattice->walker, lattice->rays, lattice->count)) return DG_NO_MEMORY;
    for (int first = 0; first < DG_PROBES; first += DG_LANES) {
        const dg_site *in_lanes[DG_LANES];
        vec k[DG_MOST_AXES];
        memset(k, 0, sizeof k);
        DG_EACH_LANE {
            in_lanes[lane] = sites + first + lane;
            for (int a = 0; a < DG_MOST_AXES; a++) DG_LANE(k[a], lane) = waves[first + lane][a];
        }
        dg_find_quickly(family, k, 0);
        const bits is_unplaced = dg_place(lattice, in_lanes);
        DG_EACH_LANE unplaced += DG_LANE(is_unplaced, lane) != 0;
    }
    lattice->is_tangled = unplaced >= DG_MANY_PROBES;
    if (!lattice->is_tangled) lattice->refined_to = length;
    return 0;
}

/* Keep those of `count` points that may try finer lattices. That depends on no other point. Gives a status. */
DG_ROUTINE int dg_keep_refinable(dg_lattice *lattice, const double *waves, int *points, int *count)
{
    const dg_family *const family = lattice->walker.family;
    int kept = 0;
    for (int n = 0; n < *count; n++) {
        const double length = sqrt(dg_squared_length(family, waves + 3 * points[n]));
        while (!lattice->is_tangled && lattice->refined_to < length)
            if (dg_probe(lattice)) return DG_NO_MEMORY;
        if (length <= lattice->refined_to) points[kept++] = points[n];
    }
    *count = kept;
    return 0;
}
