#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

#include "control/input/lines.h"
#include "control/input/tests/memory_input.h"

static bool collect(void *out, char *line, struct sf_error *error)
{
    if (strcmp(line, "refuse") == 0)
        return sf_fail(error, "refused");
    fprintf(out, "<%s>", line);
    return true;
}

/* The lines in angle brackets, then any error. The caller frees it. */
static char *read_lines(struct memory *memory)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    struct sf_error error;
    struct sf_input *input = memory_input(memory, &error);
    if (!input || !sf_lines_read(input, collect, out, &error))
        fputs(error.message, out);
    sf_input_close(input);
    fclose(out);
    return text;
}

static void expect_lines(const char *data, size_t size, const char *expected)
{
    for (size_t piece = 1; piece <= size; piece++) {
        char *lines = read_lines(&(struct memory){data, size, piece, 0});
        assert_string_equal(lines, expected);
        free(lines);
    }
}
#define EXPECT_LINES(literal, expected) expect_lines(literal, sizeof(literal) - 1, expected)

static void every_line_end_counts_once(void **state)
{
    (void)state;
    EXPECT_LINES("a\nb\r\nc\rd", "<a><b><c><d>");
    EXPECT_LINES("a\r\n\r\n\r# note\n \t\nrefuse\r\nb", "<a>in:6: refused");
}

static void spaces_become_plain_and_are_trimmed(void **state)
{
    (void)state;
    EXPECT_LINES("\xef\xbb\xbf \tx\xc2\xa0y\xe2\x80\x8bz\xe3\x80\x80\n", "<x yz>");
    EXPECT_LINES("x\xa0y\n# caf\xe9\n\x1a", "<x y>");
    EXPECT_LINES("voil\xc3\xa0\n", "<voil\xc3\xa0>"); /* ends in Latin-1's no-break space */
}

static void wide_encodings_become_utf8(void **state)
{
    (void)state;
    EXPECT_LINES("\xff\xfex\0\r\0\n\0\xe9\0\x3d\xd8\x3b\xdf", "<x><é\xf0\x9f\x9c\xbb>");
    EXPECT_LINES("\xfe\xff\0x\0\n\0y", "<x><y>");
    EXPECT_LINES("x\0\n\0y\0", "<x><y>");
    EXPECT_LINES("\0x\0\n\0y", "<x><y>");
    EXPECT_LINES("\xff\xfe\0\0x\0\0\0", "<x>");
    EXPECT_LINES("\xff\xfex\0\n\0y", "<x>in:2: the UTF-16 or UTF-32 text is cut short");
    EXPECT_LINES("\xff\xfex\0\n\0\0\xdcy\0", "<x>in:2: the UTF-16 or UTF-32 text is damaged");
}

static void a_nul_does_not_hide_the_rest_of_a_line(void **state)
{
    (void)state;
    EXPECT_LINES("one\ntw\0o\n", "<one>in:2: this is not text: it holds a NUL byte");
}

static void the_longest_line_is_read_and_no_longer_one(void **state)
{
    (void)state;
    enum {
        COUNT = 9,
        SIZE = 100 * SF_MAX_LINE
    };
    static char data[SIZE];
    memset(data, 'x', SIZE);
    for (size_t i = 1; i <= COUNT; i++)
        data[i * (SF_MAX_LINE + 1) - 1] = '\n';

    struct memory memory = {data, SIZE, SIZE, 0};
    char *lines = read_lines(&memory);
    assert_string_equal(lines + COUNT * (SF_MAX_LINE + 2),
                        "in:10: the line is too long: the limit is 65536 bytes");
    assert_true(memory.done < SIZE / 4);
    free(lines);

    lines = read_lines(&(struct memory){data + SIZE / 2, SF_MAX_LINE + 1, SIZE, 0});
    assert_non_null(strstr(lines, "in:1: the line is too long"));
    free(lines);
}

/* Someone typing must get an answer before they type the next line. */
static void a_line_is_served_without_reading_ahead(void **state)
{
    (void)state;
    struct memory memory = {"refuse\nmore\n", 12, 1, 0};
    free(read_lines(&memory));
    assert_int_equal(memory.done, 7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_line_end_counts_once),
        cmocka_unit_test(spaces_become_plain_and_are_trimmed),
        cmocka_unit_test(wide_encodings_become_utf8),
        cmocka_unit_test(a_nul_does_not_hide_the_rest_of_a_line),
        cmocka_unit_test(the_longest_line_is_read_and_no_longer_one),
        cmocka_unit_test(a_line_is_served_without_reading_ahead),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
