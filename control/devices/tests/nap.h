/* See nap.c. */
#ifndef SF_CONTROL_DEVICES_TESTS_NAP_H
#define SF_CONTROL_DEVICES_TESTS_NAP_H

/* Call it after each receive call. It is NULL unless nap.so is preloaded. */
[[gnu::weak, gnu::visibility("default")]] void nap_if_idle(unsigned received);

#endif
