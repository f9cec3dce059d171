#include "cli/arguments.h"

#include <string.h>
#include <strings.h>

bool arguments_remain(const Arguments *arguments) {
    char *const *const words = arguments->words;
    return words[0] && (strcmp(words[0], "--") != 0 || words[1]);
}

/* The flag that the first `length` characters of `word` name, or NULL. */
static const Flag *find_flag(const Arguments *arguments, const char *word, size_t length) {
    const Flag *found = NULL;
    size_t count = 0;
    for (const Flag *flag = arguments->flags; flag < arguments->flags + arguments->flag_count;
         flag++) {
        if (strncmp(flag->name, word, length) != 0)
            continue;
        if (flag->name[length] == '\0')
            return flag;
        found = flag->is_whole ? found : flag;
        count += !flag->is_whole;
    }
    return count == 1 && length > 2 ? found : NULL;
}

static const char *without_dashes(const char *word) {
    return word + strspn(word, "-\xE2\x80\x93\x94"); /* word processors make long dashes of two */
}

/* The flag that `word` would name if its dashes and its letter case were right, or NULL. */
static const Flag *flag_meant(const Arguments *arguments, const char *word) {
    const char *const bare = without_dashes(word);
    const size_t length = strcspn(bare, "=");
    for (const Flag *flag = arguments->flags; flag < arguments->flags + arguments->flag_count;
         flag++) {
        const char *const name = without_dashes(flag->name);
        if (strlen(name) == length && strncasecmp(name, bare, length) == 0)
            return flag;
    }
    return NULL;
}

Outcome arguments_next(Arguments *arguments, size_t *position, const char **value) {
    const char *const word = *arguments->words++;
    const bool is_option = word[0] == '-' && word[1] != '\0' && strcmp(word, "--") != 0;
    const bool is_long = is_option && word[1] == '-';
    const size_t length = is_long ? strcspn(word, "=") : 2;
    const Flag *const flag = is_option ? find_flag(arguments, word, length) : NULL;
    const Flag *const meant = flag_meant(arguments, word);
    const bool is_help = flag && !is_long && !flag->takes_value; /* so "-help" counts as "-h" */
    if (meant && meant != flag && !is_help && !(flag && is_long))
        return fail(OUTCOME_BAD_USAGE, "unknown option %s; did you mean %s?", word, meant->name);
    if (!is_option)
        return fail(OUTCOME_BAD_USAGE, "unexpected argument '%s'; try --help",
                    strcmp(word, "--") == 0 ? *arguments->words : word);
    if (!flag)
        return fail(OUTCOME_BAD_USAGE, "unknown option %.*s; try --help", (int)length, word);
    *position = (size_t)(flag - arguments->flags);
    *value = NULL;
    if (!flag->takes_value)
        return is_long && word[length] != '\0'
                   ? fail(OUTCOME_BAD_USAGE, "%s takes no value", flag->name)
                   : OUTCOME_OK;
    *value = word[length] != '\0' ? word + length + is_long : *arguments->words++;
    return *value ? OUTCOME_OK : fail(OUTCOME_BAD_USAGE, "%s needs a value", flag->name);
}
