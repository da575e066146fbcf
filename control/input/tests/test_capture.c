#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>
#include <pcap/pcap.h>

#include "control/base/scratch.h"
#include "control/input/capture.h"
#include "control/input/link.h"

static struct sf_error error;

static void write_capture(int fd, unsigned frames)
{
    static const uint8_t data[60] = {1, 2, 3};
    char path[32];
    snprintf(path, sizeof(path), "/dev/fd/%d", fd);
    struct sf_capture_writer *writer = sf_capture_create(path, &error);
    assert_non_null(writer);
    for (unsigned i = 0; i < frames; i++) {
        struct sf_frame frame = {data, sizeof(data), 1000 + i, UINT64_C(4000000000123456789) + i};
        assert_true(sf_capture_write(writer, &frame, &error));
    }
    assert_true(sf_capture_finish(writer, &error));
}

static void expect_frames(struct sf_capture *capture, unsigned frames)
{
    struct sf_frame frame;
    for (unsigned i = 0; i < frames; i++) {
        assert_int_equal(sf_capture_read(capture, &frame, &error), 1);
        assert_int_equal(frame.captured, 60);
        assert_int_equal(frame.length, 1000 + i);
        assert_int_equal(frame.time_ns, UINT64_C(4000000000123456789) + i);
        assert_memory_equal(frame.data, "\1\2\3", 4);
    }
}

static void a_file_is_read_from_its_start_and_its_offset_left_alone(void **state)
{
    (void)state;
    int fd = sf_scratch_open(&error);
    write_capture(fd, 20000);
    lseek(fd, 99, SEEK_SET);
    struct sf_capture *capture = sf_capture_from_fd(fd, "file", &error);
    assert_non_null(capture);
    assert_true(sf_capture_progress(capture) < 0.5);
    expect_frames(capture, 20000);
    assert_int_equal(sf_capture_read(capture, &(struct sf_frame){0}, &error), 0);
    assert_true(sf_capture_progress(capture) == 1);
    sf_capture_close(capture);
    assert_int_equal(lseek(fd, 0, SEEK_CUR), 99);
    close(fd);
}

static void a_pipe_can_be_rewound_before_it_ends(void **state)
{
    (void)state;
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    write_capture(ends[1], 100);
    struct sf_capture *capture = sf_capture_from_fd(ends[0], "pipe", &error);
    assert_non_null(capture);
    expect_frames(capture, 10);
    close(ends[0]);
    close(ends[1]);

    for (unsigned pass = 0; pass < 2; pass++) {
        assert_true(sf_capture_rewind(capture, &error));
        expect_frames(capture, 100);
        assert_int_equal(sf_capture_read(capture, &(struct sf_frame){0}, &error), 0);
    }
    sf_capture_close(capture);
}

static void a_full_disk_is_an_error_even_for_a_short_capture(void **state)
{
    (void)state;
    struct sf_capture_writer *writer = sf_capture_create("/dev/full", &error);
    assert_false(sf_capture_finish(writer, &error));
    assert_string_equal(error.message, "cannot write /dev/full: No space left on device");
}

static void converted_lengths_stay_in_range(void **state)
{
    (void)state;
    static uint8_t packet[SF_MAX_FRAME] = {0x60}, buffer[SF_MAX_FRAME];
    struct sf_frame largest = {packet, SF_MAX_FRAME, UINT32_MAX, 0};
    sf_link_to_ethernet(sf_link_find(DLT_RAW, &error), &largest, buffer);
    assert_int_equal(largest.captured, SF_MAX_FRAME);
    assert_int_equal(largest.length, UINT32_MAX);
    assert_memory_equal(largest.data + 12, "\x86\xdd\x60", 3);

    for (uint32_t size = 0; size < 20; size++) {
        struct sf_frame cut = {packet, size, size, 0};
        sf_link_to_ethernet(sf_link_find(DLT_LINUX_SLL2, &error), &cut, buffer);
        assert_true(cut.captured < 14 && cut.captured <= cut.length);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_is_read_from_its_start_and_its_offset_left_alone),
        cmocka_unit_test(a_pipe_can_be_rewound_before_it_ends),
        cmocka_unit_test(a_full_disk_is_an_error_even_for_a_short_capture),
        cmocka_unit_test(converted_lengths_stay_in_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
