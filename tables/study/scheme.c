#include "tables/study/scheme.h"

const struct scheme *const schemes[SCHEME_COUNT] = {
    &direct_scheme,     &chaining_scheme,   &two_choice_scheme,     &linear_scheme,
    &robin_hood_scheme, &lcfs_scheme,       &ordered_scheme,        &quadratic_scheme,
    &double_scheme,     &multilevel_scheme, &cuckoo_classic_scheme, &cuckoo_3way_scheme,
    &perfect_scheme,    &bloom_scheme,      &sunflower_scheme,
};
