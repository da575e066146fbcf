#include "control/base/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int sf_parse_options(const struct sf_option_parser *parser, int argc, char **argv, void *context)
{
    const char *letters = parser->options_come_first ? "+:h" : ":h";
    struct sf_error error;
    int found, index;
    optind = 0;
    while ((found = getopt_long(argc, argv, letters, parser->options, &index)) != -1) {
        const char *word = argv[optind - 1];
        if (found == 'h' || (found == '?' && strcmp(word, "--help") == 0)) {
            fputs(parser->help, stdout);
            exit(SF_EXIT_OK);
        }
        if (found == 0 && parser->take(context, parser->options[index].name, optarg, &error))
            continue;
        if (found == ':')
            sf_error_set(&error, "%s needs a value", word);
        else if (found == '?' && optopt)
            sf_error_set(&error, "there is no option -%c; see `%s --help`", optopt,
                         parser->command);
        else if (found == '?')
            sf_error_set(&error, "there is no option %s; see `%s --help`", word, parser->command);
        exit(sf_exit_with(&error));
    }
    return optind;
}
