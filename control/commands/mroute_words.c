#include "control/commands/mroute_words.h"

#include <stdlib.h>

#include "control/route_files/address.h"
#include "control/route_files/words.h"
#include "dataplane/multicast/mfib.h"

enum keyword {
    FROM,
    IIF,
    OIF,
    VRF,
    NO_KEYWORD
};

static enum keyword keyword_of(const char *word)
{
    static const char *const names[] = {"from", "iif", "oif", "vrf"};
    enum keyword keyword = FROM;
    while (keyword < NO_KEYWORD && !sf_word_is(word, names[keyword]))
        keyword++;
    return keyword;
}

static bool parse_group(const char *word, struct sf_address *group, struct sf_error *error)
{
    if (!sf_parse_address(word, group, error))
        return false;
    if (!sf_address_is_multicast(group))
        return sf_fail(error, "%s is not a multicast group; those are in 224.0.0.0/4 and ff00::/8",
                       word);
    return sf_group_is_routable(group) ||
           sf_fail(error, "the group %s is confined to its link, so no router forwards it", word);
}

static bool parse_source(const char *word, struct sf_mroute_request *mroute, struct sf_error *error)
{
    if (!sf_parse_address(word, &mroute->source, error))
        return false;
    if (mroute->source.family != mroute->group.family)
        return sf_fail(error, "the source %s is not of the group's family", word);
    return sf_source_is_routable(&mroute->source) ||
           sf_fail(error, "no router forwards from %s; leave out `from` for any source", word);
}

static_assert(SF_VRF_NAME_SIZE == SF_PORT_NAME_SIZE, "one function copies either name");

static bool copy_name(char name[SF_PORT_NAME_SIZE], const char *word, const char *what,
                      struct sf_error *error)
{
    return memccpy(name, word, '\0', SF_PORT_NAME_SIZE) ||
           sf_fail_as(error, SF_NOT_FOUND, "there is no %s \"%.40s\"", what, word);
}

static bool take_value(enum keyword keyword, const char *word, struct sf_mroute_request *mroute,
                       struct sf_error *error)
{
    switch (keyword) {
    case FROM:
        return parse_source(word, mroute, error);
    case IIF:
        return copy_name(mroute->iif, word, "port", error);
    case VRF:
        return copy_name(mroute->vrf, word, "VRF", error);
    default:
        if (mroute->oif_count == SF_MAX_MROUTE_OIFS)
            return sf_fail_as(error, SF_OVER_LIMIT, "an mroute has at most %d outgoing ports",
                              SF_MAX_MROUTE_OIFS);
        return copy_name(mroute->oifs[mroute->oif_count++], word, "port", error);
    }
}

static int compare_names(const void *a, const void *b)
{
    return strverscmp(a, b);
}

static void sort_oifs(struct sf_mroute_request *mroute)
{
    qsort(mroute->oifs, mroute->oif_count, sizeof(mroute->oifs[0]), compare_names);
    unsigned kept = 0;
    for (unsigned i = 0; i < mroute->oif_count; i++)
        if (kept == 0 || strcmp(mroute->oifs[kept - 1], mroute->oifs[i]) != 0)
            memmove(mroute->oifs[kept++], mroute->oifs[i], sizeof(mroute->oifs[0]));
    mroute->oif_count = kept;
}

static bool suits_command(const struct sf_request *request, const struct sf_mroute_request *mroute)
{
    if (sf_request_is(request, SF_MROUTE_SHOW_COMMAND))
        return !*mroute->iif && mroute->oif_count == 0;
    return mroute->group.family &&
           (sf_request_is(request, SF_MROUTE_DEL_COMMAND) || (*mroute->iif && mroute->oif_count));
}

bool sf_parse_mroute(const struct sf_request *request, struct sf_mroute_request *mroute,
                     struct sf_error *error)
{
    memset(mroute, 0, offsetof(struct sf_mroute_request, oifs));
    strcpy(mroute->vrf, SF_DEFAULT_VRF);
    char *const *word = request->arguments, *const *end = word + request->count;
    bool has_group = word < end && keyword_of(*word) == NO_KEYWORD;
    if (has_group && !parse_group(*word, &mroute->group, error))
        return false;
    word += has_group;

    unsigned given = 0;
    for (enum keyword last = NO_KEYWORD; word < end; word++) {
        enum keyword keyword = keyword_of(*word);
        if ((keyword == NO_KEYWORD && last != OIF) || (keyword == FROM && !has_group)) {
            sf_fail_usage(request->command, error);
            return sf_fail(error, "unexpected \"%.40s\"; %s", *word, error->message);
        }
        if (keyword != NO_KEYWORD) {
            if (keyword != OIF && given >> keyword & 1)
                return sf_fail(error, "\"%s\" is given twice", *word);
            if (++word == end)
                return sf_fail(error, "\"%s\" needs a value after it", word[-1]);
            given |= 1U << keyword;
            last = keyword;
        }
        if (!take_value(last, *word, mroute, error))
            return false;
    }
    sort_oifs(mroute);
    return suits_command(request, mroute) || sf_fail_usage(request->command, error);
}

void sf_mroute_describe(const struct sf_router *router, const struct sf_stream_id *stream,
                        const struct sf_mroute *route, struct sf_mroute_request *mroute)
{
    struct sf_interface *const *ports = router->ports.by_number;
    mroute->group = stream->group;
    mroute->source = stream->source;
    memcpy(mroute->vrf, router->vrfs.by_number[stream->vrf]->name, sizeof(mroute->vrf));
    memcpy(mroute->iif, ports[route->iif]->request.name, sizeof(mroute->iif));
    mroute->oif_count = route->oif_count;
    for (unsigned i = 0; i < route->oif_count; i++)
        memcpy(mroute->oifs[i], ports[route->oifs[i]]->request.name, sizeof(mroute->oifs[0]));
    sort_oifs(mroute);
}

void sf_mroute_print_ports(const struct sf_mroute_request *mroute, FILE *out)
{
    fprintf(out, "iif %s", mroute->iif);
    for (unsigned i = 0; i < mroute->oif_count; i++)
        fprintf(out, i == 0 || keyword_of(mroute->oifs[i]) != NO_KEYWORD ? " oif %s" : " %s",
                mroute->oifs[i]);
}
