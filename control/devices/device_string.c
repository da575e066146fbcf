#include "control/devices/device_string.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <rte_pci.h>

struct sf_device_string sf_device_name(const char *device)
{
    struct sf_device_string name;
    snprintf(name.text, sizeof(name.text), "%.*s", (int)strcspn(device, ","), device);
    struct rte_pci_addr address;
    if (rte_pci_addr_parse(name.text, &address) == 0)
        rte_pci_device_name(&address, name.text, sizeof(name.text));
    return name;
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

bool sf_device_is_af_packet(const char *device)
{
    return starts_with(device, "net_af_packet") || starts_with(device, "eth_af_packet");
}

bool sf_device_is_af_xdp(const char *device)
{
    return starts_with(device, "net_af_xdp");
}

bool sf_device_is_memif(const char *device)
{
    return starts_with(device, "net_memif");
}

bool sf_device_argument(const char *device, const char *key, char *value, size_t size)
{
    const char *found = strstr(device, key);
    if (!found)
        return false;
    found += strlen(key);
    snprintf(value, size, "%.*s", (int)strcspn(found, ","), found);
    return true;
}

void sf_device_add_argument(struct sf_device_string *device, const char *format, ...)
{
    size_t length = strlen(device->text);
    va_list values;
    va_start(values, format);
    vsnprintf(device->text + length, sizeof(device->text) - length, format, values);
    va_end(values);
}

void sf_device_drop_argument(struct sf_device_string *device, const char *key)
{
    char *found = strstr(device->text, key);
    if (!found)
        return;
    const char *rest = strchrnul(found + 1, ',');
    memmove(found, rest, strlen(rest) + 1);
}

bool sf_device_list_next(const char **list, char device[SF_DEVICE_STRING_SIZE])
{
    size_t length = strcspn(*list, " ");
    snprintf(device, SF_DEVICE_STRING_SIZE, "%.*s", (int)length, *list);
    *list += length + ((*list)[length] == ' ');
    return length > 0;
}

unsigned sf_device_list_count(const char *list)
{
    unsigned count = 0;
    for (char device[SF_DEVICE_STRING_SIZE]; sf_device_list_next(&list, device);)
        count++;
    return count;
}

bool sf_device_list_has(const char *list, const char *device)
{
    for (char other[SF_DEVICE_STRING_SIZE]; sf_device_list_next(&list, other);)
        if (strcmp(other, device) == 0)
            return true;
    return false;
}

bool sf_device_list_clashes(const char *list, const char *device)
{
    struct sf_device_string name = sf_device_name(device);
    if (rte_pci_addr_parse(name.text, &(struct rte_pci_addr){0}) == 0)
        return false;
    for (char other[SF_DEVICE_STRING_SIZE]; sf_device_list_next(&list, other);)
        if (strcmp(sf_device_name(other).text, name.text) == 0)
            return true;
    return false;
}
