/* What handlers share in reading their arguments. */
#include "control/commands/handlers.h"
#include "control/route_files/words.h"

bool sf_take_keywords(const struct sf_request *request, unsigned first, struct sf_keyword *keywords,
                      struct sf_error *error)
{
    if (request->count < first)
        return sf_fail_usage(request->command, error);
    for (unsigned i = first; i < request->count; i++) {
        const char *word = request->arguments[i];
        struct sf_keyword *keyword = keywords;
        while (keyword->name && !sf_word_is(word, keyword->name))
            keyword++;
        if (!keyword->name) {
            sf_fail_usage(request->command, error);
            return sf_fail(error, "unexpected \"%.40s\"; %s", word, error->message);
        }
        if (keyword->value)
            return sf_fail(error, "\"%s\" is given twice", keyword->name);
        if (!keyword->is_flag && ++i == request->count)
            return sf_fail(error, "\"%s\" needs a value after it", keyword->name);
        keyword->value = request->arguments[i];
    }
    for (; keywords->name; keywords++)
        if (keywords->required && !keywords->value)
            return sf_fail_usage(request->command, error);
    return true;
}

bool sf_check_upload(const struct sf_request *request, struct sf_error *error)
{
    return request->upload >= 0 ||
           sf_fail(error, "the daemon opens no file for a client; use sunflowerctl, or first send "
                          "`upload BYTES` and the file's bytes");
}
