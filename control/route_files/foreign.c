#include "control/route_files/foreign.h"

#include <string.h>

#define HEAD_SIZE 4096 /* longer than any legend */

static const struct {
    const char *mark, *format;
} signs[] = {
    {"Routing table for VRF=", "FortiOS's table"},
    {"config router static", "FortiOS's configuration"},
    {"#config-version=", "FortiOS's configuration"},
    {"Destination/Mask", "Huawei's or Comware's table"},
    {"Route Flags: R - relay", "Huawei's table"},
    {"Destinations : ", "Huawei's or Comware's table"},
    {"ip route-static ", "Huawei's or Comware's configuration"},
    {"dst-address=", "RouterOS's table"},
    {"DST-ADDRESS", "RouterOS's table"},
    {"VIRTUAL ROUTER: ", "PAN-OS's table"},
    {"routes selected for forwarding", "AOS-CX's table"},
    {"IP Route Entries", "ProCurve's table"},
    {"Kernel Remnant", "Gaia's table"},
    {"Dest Prefix[Flags]", "SR OS's table"},
    {"Ori  Destination", "EXOS's table"},
    {"p - stale info", "EdgeOS's or OcNOS's table"},
    {"Timers: Uptime", "EdgeOS's or OcNOS's table"},
    {"O - OSPF derived, i - IS-IS", "NSX's table"},
    {"[VRF: ", "AlliedWare's table"},
    {"Netif Expire", "BSD's table"},
    {"Network Destination", "Windows's table"},
    {"set protocols static ", "VyOS's configuration"},
    {"set interfaces ethernet ", "VyOS's configuration"},
    {"Routing entry for ", "Cisco's details of one route"},
    {"CEF is enabled", "Cisco's `show ip cef detail`"},
    {" entry, 1 announced)", "Junos's `show route detail`"},
    {"<rpc-reply", "Junos's XML"},
};

const char *sf_foreign_format(const char *sample)
{
    size_t size = strnlen(sample, HEAD_SIZE);
    for (size_t i = 0; i < sizeof(signs) / sizeof(signs[0]); i++)
        if (memmem(sample, size, signs[i].mark, strlen(signs[i].mark)))
            return signs[i].format;
    return NULL;
}
