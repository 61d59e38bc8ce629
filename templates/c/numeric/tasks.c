/* ---- A task: many waves at one setting. A workspace keeps its rays for as long as the setting stays. ---- */

#define DG_CHUNK 32768 /* points whose rays are walked together, which keeps the lanes full */
#define DG_VIEWS 3

typedef struct {
    const dg_scheme *scheme;
    dg_pool pool;
    dg_family families[DG_VIEWS];
    dg_lattice coarsest[DG_VIEWS], finer[DG_VIEWS]; /* apart, so that rays which few waves use displace none that many do */
    dg_site *sites;
    int *pending;
    int always_refines; /* whatever that costs, as the curves of a figure need */
} dg_workspace;

DG_ROUTINE void dg_forget_view(dg_workspace *work, int view)
{
    dg_forget_rays(work->coarsest + view);
    dg_forget_rays(work->finer + view);
    work->coarsest[view].refined_to = 0;
    work->coarsest[view].is_tangled = 0;
}

DG_ROUTINE void dg_close_workspace(dg_workspace *work)
{
    if (!work) return;
    for (int view = 0; view < DG_VIEWS; view++) dg_forget_view(work, view);
    dg_release(work->pool);
}

/* NULL if there is no memory. */
DG_ROUTINE dg_workspace *dg_open_workspace(const dg_scheme *scheme)
{
    dg_pool pool = {NULL, 0};
    dg_workspace *const work = (dg_workspace *)dg_allocate(&pool, 1, sizeof *work);
    if (!work) return NULL;
    work->scheme = scheme;
    work->pool = pool;
    return work;
}

/* The family of a view at a setting, with room made on its first use. NULL if there is no memory. */
DG_ROUTINE dg_family *dg_prepare(dg_workspace *work, int view, const double *setting)
{
    dg_family *const family = work->families + view;
    if (!family->scheme) {
        dg_start_family(&work->pool, work->scheme, view, family);
        dg_start_lattice(&work->pool, family, 1, work->always_refines, work->coarsest + view);
        dg_start_lattice(&work->pool, family, 0, work->always_refines, work->finer + view);
    }
    if (view != DG_EXACT && work->scheme->pde) family->exact = dg_prepare(work, DG_EXACT, setting);
    if (work->pool.has_failed) return NULL;
    if (dg_adopt(family, setting)) dg_forget_view(work, view);
    return family;
}

/* Put some points of the task in the lanes. Spare lanes repeat the first point. */
DG_ROUTINE void dg_begin_batch(dg_batch *batch, int points)
{
    const dg_family *const family = batch->family;
    const int axes = dg_axes(family), quantity = batch->task->quantity;
    const int is_speed = quantity == DG_PHASE_SPEED || quantity == DG_GROUP_SPEED;
    vec square = dg_splat(0);
    DG_EACH_LANE {
        if (lane >= points) batch->points[lane] = batch->points[0];
        for (int a = 0; a < axes; a++) DG_LANE(batch->k[a], lane) = batch->task->k[batch->points[lane] * (size_t)axes + (size_t)a];
        DG_LANE(batch->is_live, lane) = 0 - (uint64_t)(lane < points);
    }
    for (int a = 0; a < axes; a++) square += batch->k[a] * batch->k[a];
    batch->doubts = batch->is_at_rest = is_speed ? dg_equal(square, dg_splat(0)) : dg_none();
    batch->k[0] = dg_select(batch->is_at_rest, dg_splat(DG_LONG_WAVE / family->setting[0]), batch->k[0]);
    batch->length = dg_select(batch->is_at_rest, batch->k[0], dg_sqrt(square));
}

/* The points at which the places are given directly: long waves, and all those of the pde. */
DG_ROUTINE void dg_do_labelled(dg_batch *batch)
{
    const int quantity = batch->task->quantity;
    dg_find_carefully(batch->family, batch->k, quantity == DG_PHASE_SPEED || quantity == DG_GROUP_SPEED ? DG_SLOPES : DG_ERRORS);
    dg_label(batch->family, batch->k, batch->order);
    if (!batch->family->is_exact) batch->doubts = ~dg_none(); /* their order may hang on digits that doubles lack */
    dg_write_results(batch);
}

/* Those of some sites, at most one a lane. The points that need a finer lattice are added to `pending`. */
DG_ROUTINE int dg_do_followed(dg_batch *batch, const dg_lattice *lattice, const dg_site *sites, int count, size_t first, int *pending)
{
    const int quantity = batch->task->quantity, needs_bounds = quantity == DG_GROUP_SPEED || quantity == DG_DAMPING || quantity == DG_DISPERSION_ERROR;
    const dg_site *in_lanes[DG_LANES];
    int left = 0;
    DG_EACH_LANE {
        in_lanes[lane] = sites + (lane < count ? lane : 0);
        batch->points[lane] = first + (size_t)in_lanes[lane]->point;
    }
    batch->order = &lattice->walker.order;
    dg_begin_batch(batch, count);
    if (needs_bounds) dg_find_carefully(batch->family, batch->k, quantity == DG_GROUP_SPEED ? DG_SLOPES : DG_ERRORS);
    else dg_find_quickly(batch->family, batch->k, quantity == DG_OMEGA || quantity == DG_PHASE_SPEED);
    const bits is_unplaced = dg_place(lattice, in_lanes);
    for (int lane = 0; lane < count; lane++)
        if (DG_LANE(is_unplaced, lane)) pending[left++] = sites[lane].point;
    dg_write_results(batch); /* of the pending points too, which may get no finer lattice */
    return left;
}

/* The pending points, which count from `first`, on ever finer lattices. Gives a status. */
DG_ROUTINE int dg_follow(dg_workspace *work, int view, dg_batch *batch, size_t first, int pending)
{
    const size_t axes = (size_t)dg_axes(batch->family);
    const double *const waves = batch->task->k + first * axes;
    for (int level = 0; pending; level++) {
        dg_lattice *const lattice = (level ? work->finer : work->coarsest) + view;
        int left = 0;
        for (int done = 0, sites; done < pending; done += sites) {
            if (!dg_has_room(lattice, 1)) dg_forget_rays(lattice);
            for (sites = 0; done + sites < pending && dg_has_room(lattice, 1); sites++) {
                dg_site *const site = work->sites + sites;
                site->point = work->pending[done + sites];
                dg_locate(lattice, waves + (size_t)site->point * axes, level, site);
            }
            if (dg_walk(&lattice->walker, lattice->rays, lattice->count)) return DG_NO_MEMORY;
            for (int n = 0; n < sites; n += DG_LANES)
                left += dg_do_followed(batch, lattice, work->sites + n, sites - n < DG_LANES ? sites - n : DG_LANES, first, work->pending + left);
        }
        pending = left;
        if (!level && lattice->is_sparing && dg_keep_refinable(lattice, waves, work->pending, &pending)) return DG_NO_MEMORY;
    }
    return 0;
}

DG_INLINE int dg_is_followed(const dg_family *family, const double *k)
{
    const double square = dg_squared_length(family, k);
    return !family->is_exact && DG_START * DG_START < square && square < INFINITY;
}

/* F of a method of lines, or else the amplification matrix. It is in doubt if an error passes the accuracy of its largest entry. */
DG_ROUTINE void dg_write_matrices(dg_batch *batch)
{
    const dg_pencil *const pencil = &batch->family->pencil;
    const int size = pencil->system->state;
    const double sign = batch->family->in_mu ? 1 : -1; /* since dq/dt = -F q */
    vec largest = dg_splat(0), worst = dg_splat(0);
    dg_assemble(pencil, batch->k, DG_ERRORS);
    for (int n = 0; n < size * size; n++) {
        const cvec entry = dg_entry(pencil->system, pencil->solved.values, 1, n / size, n % size);
        const vec error = dg_entry(pencil->system, pencil->solved.errors, 0, n / size, n % size).re;
        dg_write(batch, 2 * size * size, 2 * n, sign * entry.re, error);
        dg_write(batch, 2 * size * size, 2 * n + 1, sign * entry.im, error);
        largest = dg_larger(largest, dg_size(entry));
        worst = dg_max(worst, error);
    }
    batch->doubts = ~dg_at_most(worst, batch->task->accuracy * largest);
    dg_write_doubts(batch);
}

/* The points that need no rays, at most one a lane. */
DG_ROUTINE void dg_do_direct(dg_batch *batch, int points)
{
    dg_begin_batch(batch, points);
    if (batch->task->quantity == DG_MATRIX) {
        dg_write_matrices(batch);
    } else if (batch->task->quantity == DG_SPECTRAL_RADIUS) {
        dg_find_dominant(batch);
        dg_write_spectral_radius(batch);
    } else {
        dg_do_labelled(batch);
    }
}

/* The view whose roots a task follows. */
DG_INLINE int dg_followed_view(const dg_scheme *scheme, int view) { return view == DG_FULL && scheme->levels == 2 ? DG_SPACE : view; }

/* Gives a status. */
DG_ROUTINE int dg_do_task(dg_workspace *work, const double *setting, const dg_task *task)
{
    const int view = dg_followed_view(work->scheme, task->view);
    const int is_ordered = task->quantity != DG_MATRIX && task->quantity != DG_SPECTRAL_RADIUS;
    if (!work->sites) {
        work->sites = (dg_site *)dg_allocate(&work->pool, DG_CHUNK, sizeof(dg_site));
        work->pending = (int *)dg_allocate(&work->pool, DG_CHUNK, sizeof(int));
    }
    const dg_family *const family = dg_prepare(work, view, setting);
    if (!family) return DG_NO_MEMORY;
    dg_batch batch;
    memset(&batch, 0, sizeof batch);
    batch.task = task;
    batch.family = family;
    batch.order = &work->coarsest[view].walker.order;
    batch.is_stepped = view != task->view;
    for (size_t first = 0; first < task->points; first += DG_CHUNK) {
        const int count = task->points - first < DG_CHUNK ? (int)(task->points - first) : DG_CHUNK;
        int pending = 0, direct = 0;
        for (int n = 0; n < count; n++) {
            if (is_ordered && dg_is_followed(family, task->k + (first + (size_t)n) * (size_t)dg_axes(family))) work->pending[pending++] = n;
            else batch.points[direct++] = first + (size_t)n;
            if (direct == DG_LANES || (direct && n == count - 1)) {
                dg_do_direct(&batch, direct);
                direct = 0;
            }
        }
        if (dg_follow(work, view, &batch, first, pending)) {
            dg_forget_view(work, view);
            return DG_NO_MEMORY;
        }
    }
    return 0;
}
