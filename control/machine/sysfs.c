#include "control/machine/sysfs.h"

#include <glob.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Declares `formatted`, made from the function's last named parameter and the arguments after it.
 */
#define FORMAT_PATH(format)                           \
    char formatted[PATH_MAX];                         \
    va_list values;                                   \
    va_start(values, format);                         \
    vsnprintf(formatted, PATH_MAX, (format), values); \
    va_end(values)

static struct sf_sysfs_text first_line(const char *path)
{
    struct sf_sysfs_text line = {""};
    FILE *file = fopen(path, "re");
    if (!file)
        return line;
    if (fgets(line.text, sizeof(line.text), file))
        line.text[strcspn(line.text, "\n")] = '\0';
    fclose(file);
    return line;
}

struct sf_sysfs_text sf_sysfs_line(const char *path, ...)
{
    FORMAT_PATH(path);
    return first_line(formatted);
}

long sf_sysfs_number(long otherwise, const char *path, ...)
{
    FORMAT_PATH(path);
    struct sf_sysfs_text line = first_line(formatted);
    char *end;
    long number = strtol(line.text, &end, 0);
    return end == line.text ? otherwise : number;
}

struct sf_sysfs_text sf_sysfs_link(const char *path, ...)
{
    FORMAT_PATH(path);
    char target[PATH_MAX] = "";
    struct sf_sysfs_text name = {""};
    if (readlink(formatted, target, sizeof(target) - 1) > 0)
        snprintf(name.text, sizeof(name.text), "%s", basename(target));
    return name;
}

struct sf_sysfs_text sf_sysfs_find(const char *pattern, ...)
{
    FORMAT_PATH(pattern);
    struct sf_sysfs_text first = {""};
    glob_t found = {0};
    if (glob(formatted, GLOB_BRACE, NULL, &found) == 0)
        snprintf(first.text, sizeof(first.text), "%s", found.gl_pathv[0]);
    globfree(&found);
    return first;
}
