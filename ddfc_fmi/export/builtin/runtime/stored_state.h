/* Storing and restoring an instance's state, in memory or as bytes.

   What follows a restored state depends on that state alone, to the last bit, whichever instance
   takes it. Factors are not stored, so it differs from the run that went on by Newton's tolerance.
   Their pivots are chosen at the restored point, so an instance that returns there can keep them. */

typedef struct {
    History history;
    /* The rest is what is serialised, followed by the history's numbers. */
    Phase phase;
    int initialised, solved;
    double stop_s;
    uint64_t sum; /* of the values */
    Memory memory;
    double values[];
} StoredState;

#define STORED_FROM offsetof(StoredState, phase)

static size_t stored_size(const Solver *s) {
    return sizeof(StoredState) + sizeof(double) * (size_t)n_stored(s);
}

static uint64_t sum_of(const double *values, int n) {
    uint64_t sum = 1, bits;
    for (int k = 0; k < n; k++) {
        memcpy(&bits, values + k, sizeof bits);
        sum = (sum ^ bits) * FNV_PRIME, sum ^= sum >> 32;
    }
    return sum | 1;
}

/* The stored values are read again afterwards, since this evaluates the kernels. */
static void choose_stored_pivots(Solver *s, const StoredState *stored) {
    forget_pivots(s);
    if (stored->phase != RUNNING) return;
    copy(s->w, stored->values, model.n_slots), evaluate(s);
    if (update_jacobian(s) && decompose(s, &s->stepping, s->w[model.step])) s->pivots_from = stored->sum;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    INSTANCE(state);
    const Solver *s = &m->solver;
    StoredState *stored = *state ? *state : calloc(1, stored_size(s));
    if (!stored) return refuse(m, "out of memory");
    stored->phase = m->phase, stored->initialised = m->initialised, stored->stop_s = m->stop_s;
    stored->solved = m->solved, stored->memory = s->memory;
    copy(stored->values, s->w, n_stored(s));
    stored->sum = sum_of(s->w, model.n_slots);
    *state = stored;
    return copy_history(&stored->history, &s->history) ? fmi2OK : refuse(m, "out of memory");
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    INSTANCE(state);
    Solver *s = &m->solver;
    const StoredState *stored = state;
    if (!copy_history(&s->history, &stored->history)) return refuse(m, "out of memory");
    m->phase = stored->phase, m->initialised = stored->initialised, m->stop_s = stored->stop_s;
    if (s->pivots_from != stored->sum) choose_stored_pivots(s, stored);
    s->memory = stored->memory;
    copy(s->w, stored->values, n_stored(s));
    m->settled = 0, m->solved = stored->solved;
    forget_run(s);
    touch(s);
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (state && *state) free(((StoredState *)*state)->history.at), free(*state), *state = NULL;
    return fmi2OK;
}

/* FNV-1a of the GUID and the bytes. It leads them, and tells those of another FMU or cut short. */
static uint64_t checksum(const fmi2Byte *bytes, size_t size) {
    uint64_t sum = 14695981039346656037u;
    for (const char *c = model.guid; *c; c++) sum = (sum ^ (unsigned char)*c) * FNV_PRIME;
    for (size_t k = 0; k < size; k++) sum = (sum ^ (unsigned char)bytes[k]) * FNV_PRIME;
    return sum;
}

static size_t serialised_size(const Solver *s, int history_length) {
    return sizeof(uint64_t) + stored_size(s) - STORED_FROM + sizeof(double) * (size_t)history_length;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    INSTANCE(state && size);
    *size = serialised_size(&m->solver, ((const StoredState *)state)->history.n);
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    INSTANCE(state && bytes);
    const History *history = &((const StoredState *)state)->history;
    const size_t fixed = serialised_size(&m->solver, 0), all = serialised_size(&m->solver, history->n);
    if (size != all)
        return refuse(m, "the state takes %.0f bytes, not %.0f", (double)all, (double)size);
    memcpy(bytes + sizeof(uint64_t), (const char *)state + STORED_FROM, fixed - sizeof(uint64_t));
    if (history->n) memcpy(bytes + fixed, history->at, all - fixed);
    const uint64_t sum = checksum(bytes + sizeof sum, all - sizeof sum);
    memcpy(bytes, &sum, sizeof sum);
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *state) {
    INSTANCE(state && bytes);
    const size_t fixed = serialised_size(&m->solver, 0);
    uint64_t sum = 0;
    if (size >= fixed) memcpy(&sum, bytes, sizeof sum);
    if (size < fixed || sum != checksum(bytes + sizeof sum, size - sizeof sum))
        return refuse(m, "these bytes are damaged, or are not a state of this FMU");
    StoredState *stored = calloc(1, stored_size(&m->solver));
    const int length = (int)((size - fixed) / sizeof(double));
    if (!stored || !history_room(&stored->history, length))
        return free(stored), refuse(m, "out of memory");
    memcpy((char *)stored + STORED_FROM, bytes + sizeof sum, fixed - sizeof sum);
    if ((stored->history.n = length))
        memcpy(stored->history.at, bytes + fixed, sizeof(double) * (size_t)length);
    *state = stored;
    return fmi2OK;
}
