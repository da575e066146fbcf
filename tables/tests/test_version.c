/* The public headers' version against the project's, which the build passes as SF_VERSION. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>

#include <cmocka.h>

#include "tables/version.h"

static void the_headers_have_the_projects_version(void **state)
{
    (void)state;
    char text[32];
    snprintf(text, sizeof(text), "%d.%d.%d", SF_VERSION_MAJOR, SF_VERSION_MINOR, SF_VERSION_PATCH);
    assert_string_equal(text, SF_VERSION);
    assert_true(SF_MAKE_VERSION(1, 0, 0) > SF_MAKE_VERSION(0, 255, 255));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_headers_have_the_projects_version),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
