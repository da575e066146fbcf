/* The text formats, each in a file of its own. A new one is also listed in text_file.c. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_FORMATS_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_FORMATS_H

#include "control/route_files/reader.h"

extern const struct sf_format sf_bird_format;
extern const struct sf_format sf_cisco_cef_format;
extern const struct sf_format sf_cisco_config_format;
extern const struct sf_format sf_cisco_ios_format;
extern const struct sf_format sf_cisco_nxos_format;
extern const struct sf_format sf_frr_format;
extern const struct sf_format sf_ip_route_format;
extern const struct sf_format sf_json_format;
extern const struct sf_format sf_junos_config_format;
extern const struct sf_format sf_junos_format;
extern const struct sf_format sf_net_tools_format;
extern const struct sf_format sf_prefix_as_format;
extern const struct sf_format sf_route_lines_format;
extern const struct sf_format sf_shell_format;

#endif
