/* ---- A lattice of rays, between which each wave finds the places of its modes ----
 *
 * A direction is a point on the surface of a cube, and each face is cut into cells. The rays through the corners of
 * its cell give a wave a guess of its modes. If a corner has two modes the other way round, a point where they meet
 * lies between the rays. The wave then tries a finer lattice, and at last its own ray. On one axis there are two rays.
 */

#define DG_MOST_CORNERS 4
#define DG_COARSEST 16       /* cells from the middle of a face to its edge, on two axes; half as many on three */
#define DG_FINER 4           /* from one lattice to the next */
#define DG_SAME_RAY 0x1p13   /* directions that differ only in so many of their last units share a ray */
#define DG_RAY_BYTES 0x1p24  /* about so many are kept, at 64 nodes a ray */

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
} dg_lattice;

DG_INLINE int dg_lattices(int axes) { return axes == 2 ? 4 : axes == 3 ? 2 : 0; }

DG_ROUTINE void dg_start_lattice(dg_pool *pool, const dg_family *family, dg_lattice *lattice)
{
    const double affordable = DG_RAY_BYTES / (64 * 2 * sizeof(double)) / (family->count + 1);
    lattice->walker = dg_new_walker(pool, family);
    lattice->room = 2 * DG_MOST_CORNERS;
    while (dg_axes(family) > 1 && lattice->room < affordable / 2) lattice->room *= 2;
    lattice->rays = (dg_ray *)dg_allocate(pool, (size_t)lattice->room, sizeof(dg_ray));
    lattice->slots = (dg_ray **)dg_allocate(pool, 2 * (size_t)lattice->room, sizeof(dg_ray *));
    for (int c = 0; c < DG_MOST_CORNERS; c++) lattice->corners[c] = (cvec *)dg_allocate(pool, (size_t)family->count, sizeof(cvec));
}

DG_ROUTINE void dg_forget_rays(dg_lattice *lattice)
{
    if (lattice->count) memset(lattice->slots, 0, 2 * (size_t)lattice->room * sizeof *lattice->slots);
    while (lattice->count) free(lattice->rays[--lattice->count].table);
}

DG_INLINE int dg_has_room(const dg_lattice *lattice) { return lattice->count + DG_MOST_CORNERS <= lattice->room; }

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

/* Find the cell of a wave in one lattice, or past the last its own ray, and ask the rays to reach it. */
DG_ROUTINE void dg_locate(dg_lattice *lattice, const double *k, int level, dg_site *site)
{
    const dg_family *const family = lattice->walker.family;
    const int axes = dg_axes(family);
    double towards[DG_MOST_CORNERS][DG_MOST_AXES] = {{0}}, largest = 0, square = 0;
    for (int a = 0; a < axes; a++) {
        const double size = fabs(towards[0][a] = k[a] * family->setting[a]);
        largest = size > largest ? size : largest;
        square += size * size;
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
        const int is_on_lattice = level < dg_lattices(axes) && length < end;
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

/* Whether a ray has two of the modes the other way round. */
DG_ROUTINE bits dg_disagrees(const dg_family *family, const cvec *corner, const dg_mode *modes)
{
    const vec noise = dg_splat(dg_coincidence(family));
    bits disagrees = dg_none();
    for (int m = 0; m < family->count; m++) {
        for (int n = 0; n < m; n++) {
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
    for (int c = 0; c < corners && corners > 1; c++) disagrees |= dg_disagrees(family, lattice->corners[c], order->modes);
    return disagrees & is_between;
}
