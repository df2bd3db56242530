# The table of a binary variable against another: in each stratum, 2 groups by K values.
#
# A permutation keeps the table's margins. So it is a draw of m of the stratum's n rows
# for the upper group, and those rows are said to be *taken*.

from ..support.memory cimport Buffer

cdef enum:
    FEW_TABLES = 60  # these are counted sooner than approximated


# The rows of a stratum that have one value. `taken` of them are in the upper group.
cdef struct Level:
    double value, count, taken
    double score  # what each of those adds to the statistic


# Its levels are in increasing order. Of its `n` rows, `m` are in the upper group.
cdef struct Stratum:
    Level* levels
    Py_ssize_t size
    double n, m
    double gap  # between the values of the two groups


cdef struct Table:
    Stratum* strata
    Py_ssize_t size, n_levels
    # The statistic is the sum over the levels of k score + ratio k (count - k), where
    # k is the number taken. The second term counts the pairs that are tied.
    double ratio


# The sums of a pair's table that Edgeworth's series needs, beside its levels.
cdef struct Outline:
    double net, tied  # C - D, and the pairs across the groups that the values tie
    bint is_new  # else the levels are those of the pair before


cdef class Tables:
    cdef Table table
    cdef Buffer memory
    cdef double unchecked

    cdef Level* make_room(self, Py_ssize_t strata, Py_ssize_t levels) except NULL nogil
    cdef int tabulate(self, Py_ssize_t k) except -1 nogil
    cdef int outline(self, Py_ssize_t k, Outline* out) except -1 nogil


cdef inline void add_stratum(
    Table* table, Level* levels, Py_ssize_t size, double n, double m, double gap
) noexcept nogil:
    table.strata[table.size] = Stratum(levels, size, n, m, gap)
    table.size += 1
    table.n_levels += size


cdef inline bint is_free(const Stratum* stratum) noexcept nogil:
    """Test whether permutations can change a stratum's table."""
    return stratum.size > 1 and 0 < stratum.m < stratum.n


cdef inline void drop_fixed_strata(Table* table) noexcept nogil:
    cdef Py_ssize_t s, size = table.size
    table.size = table.n_levels = 0
    for s in range(size):
        if is_free(&table.strata[s]):
            table.strata[table.size] = table.strata[s]
            table.size += 1
            table.n_levels += table.strata[s].size


cdef inline void score_by_pairs(Stratum* stratum) noexcept nogil:
    """Score each level by the rows below it, less those above."""
    cdef Py_ssize_t k
    cdef double below = 0
    for k in range(stratum.size):
        stratum.levels[k].score = 2 * below + stratum.levels[k].count - stratum.n
        below += stratum.levels[k].count


cdef inline double level_sum(const Level* level, double k, double ratio) noexcept nogil:
    """Return what a level adds to the statistic, if k of its rows are taken."""
    return k * (level.score + ratio * (level.count - k))


cdef inline double count_arrangements(const Table* table, double most) noexcept nogil:
    """Count the rows in all the distinct permutations of the coarser variable.

    The count stops once it is past `most`.
    """
    cdef const Stratum* stratum
    cdef Py_ssize_t s, k
    cdef double rows = 0, of_groups = 1, of_levels = 1, left
    for s in range(table.size):
        stratum = &table.strata[s]
        rows, left = rows + stratum.n, stratum.n
        of_groups = _times_choose(of_groups, stratum.n, stratum.m, most)
        for k in range(stratum.size):
            if of_levels > most:
                break
            of_levels = _times_choose(of_levels, left, stratum.levels[k].count, most)
            left -= stratum.levels[k].count
    return rows * min(of_groups, of_levels)


cdef inline double _times_choose(
    double product, double n, double k, double most
) noexcept nogil:
    cdef double done = 0
    while done < min(k, n - k) and product <= most:
        product *= (n - done) / (done + 1)
        done += 1
    return product


cdef inline bint has_few_tables(const Table* table) noexcept nogil:
    """Bound the number of tables, apart from two levels that are summed at once."""
    cdef const Stratum* stratum
    cdef Py_ssize_t s, k
    cdef double tables = 1, ways, largest, second = 1
    for s in range(table.size):
        stratum, largest = &table.strata[s], 1
        if not is_free(stratum):
            continue
        if stratum.size > 10:
            return False
        for k in range(stratum.size):
            ways = 1 + min(stratum.levels[k].count, stratum.m, stratum.n - stratum.m)
            tables *= min(ways, largest)
            second, largest = max(second, min(ways, largest)), max(ways, largest)
    return tables <= <int> FEW_TABLES * second
