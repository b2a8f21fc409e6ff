// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "emsdp/values.h"
#include "kernel/settings.h"
#include "keys/identity.h"

/* AES comes first. KASUMI and UMTS AKA are off. */
static const struct preference defaults[ALGORITHM_KINDS] = {
	[ALGORITHM_CIPHER] = { { BEST_CIPHER_EEA2, BEST_CIPHER_NEA2,
				 BEST_CIPHER_EEA1, BEST_CIPHER_NEA1,
				 BEST_CIPHER_UEA2, BEST_CIPHER_EEA3,
				 BEST_CIPHER_NEA3, BEST_CIPHER_EEA0 },
			       8 },
	[ALGORITHM_INTEGRITY] = { { BEST_INTEGRITY_EIA2, BEST_INTEGRITY_NIA2,
				    BEST_INTEGRITY_EIA1, BEST_INTEGRITY_NIA1,
				    BEST_INTEGRITY_UIA2, BEST_INTEGRITY_EIA3,
				    BEST_INTEGRITY_NIA3 },
				  7 },
	[ALGORITHM_METHOD] = { { METHOD_5G, METHOD_EPS, METHOD_PSK }, 3 },
};

void settings_init(struct settings *settings)
{
	*settings = (struct settings){
		.retry = SECONDS(9),
		.attempts = 4,
		.key_grace = SECONDS(60),
		.kernel.max_frame = UDP_FRAME_DEFAULT,
	};
	memcpy(settings->preferences, defaults, sizeof(defaults));
}

void settings_init_server(struct settings *settings)
{
	struct kernel_settings *kernel = &settings->kernel;

	settings_init(settings);
	settings->idle_timeout = DAYS(90);
	settings->max_sessions = 2000000;
	kernel->reject_rate = 1000;
	kernel->hold_after = SECONDS(20);
	kernel->hold_time = DAYS(1);
	kernel->hold_count = 8;
	kernel->hold_memory = 64 << 20;
}

void settings_free(struct settings *settings)
{
	free(settings->rules);
	free(settings->mappings);
}

struct kernel_rule *settings_add_rule(struct settings *settings,
				      const char *service, struct error *err)
{
	struct kernel_rule *rule;

	if (settings->rule_count == BEST_RULE_MAX) {
		error_set(err, "too many services (at most %d)", BEST_RULE_MAX);
		return NULL;
	}
	rule = realloc(settings->rules,
		       (settings->rule_count + 1) * sizeof(*rule));
	if (!rule) {
		error_set(err, "out of memory");
		return NULL;
	}
	settings->rules = rule;
	rule += settings->rule_count++;
	*rule = (struct kernel_rule){};
	snprintf(rule->service, sizeof(rule->service), "%s", service);
	return rule;
}

int settings_add_mapping(struct settings *settings, const char *service,
			 const struct udp_mapping *mapping, struct error *err)
{
	struct udp_mapping *all = settings->mappings, added = *mapping;
	size_t count = settings->mapping_count;

	if (!added.kind) {
		if (added.limit || added.patience || added.confidentiality)
			return error_set(
				err,
				"a UDP mapping has settings but no address");
		return 0;
	}
	snprintf(added.service, sizeof(added.service), "%s", service);
	for (size_t i = 0; i < count; i++) {
		if (added.kind->same(&all[i], &added))
			return error_set(err, "[service %s] has that address",
					 all[i].service);
	}
	all = realloc(all, (count + 1) * sizeof(*all));
	if (!all)
		return error_set(err, "out of memory");
	all[settings->mapping_count++] = added;
	settings->mappings = all;
	return 0;
}

int settings_apply(const struct settings *settings, struct kernel *kernel,
		   struct error *err)
{
	if (kernel_configure(kernel, &settings->kernel, settings->rules,
			     settings->rule_count))
		return error_set(err, "the module refuses the settings: %s",
				 kernel->why);
	return 0;
}

static bool listed(const struct settings *settings, enum algorithm_kind kind,
		   unsigned int number)
{
	return preference_set(&settings->preferences[kind]) & 1U << number;
}

bool settings_allow(const struct settings *settings, const struct suite *suite,
		    enum best_agreement agreement)
{
	return listed(settings, ALGORITHM_CIPHER, suite->cipher) &&
	       listed(settings, ALGORITHM_INTEGRITY, suite->integrity) &&
	       listed(settings, ALGORITHM_METHOD, agreement_method(agreement));
}

struct listing {
	struct preference *preference;
	enum algorithm_kind kind;
};

static int add_preference(void *arg, const char *word, struct error *err)
{
	static const char *const kinds[ALGORITHM_KINDS] = {
		"cipher", "integrity algorithm", "key agreement"
	};
	struct listing *listing = arg;
	struct preference *preference = listing->preference;
	const char *names[ALGORITHMS_MAX];
	const struct algorithm *algorithm;
	int number;

	for (number = 0; number < ALGORITHMS_MAX; number++) {
		algorithm = algorithm_get(listing->kind, number);
		names[number] = algorithm ? algorithm->name : NULL;
	}
	number = config_choice(word, kinds[listing->kind], names,
			       ALGORITHMS_MAX, err);
	if (number < 0)
		return -1;
	if (preference_set(preference) & 1U << number)
		return error_set(err, "\"%s\" is listed twice", word);
	preference->numbers[preference->count++] = number;
	return 0;
}

int settings_parse_preference(void *field, const struct config_value *value,
			      struct error *err)
{
	struct listing listing = { field, value->setting->min };
	int count;

	listing.preference->count = 0;
	count = config_words(value->text, add_preference, &listing, err);
	if (!count)
		return error_set(err, "the list is empty");
	return count < 0 ? -1 : 0;
}

/* @id is that of the account called @word, or -1 if there is none. */
static int add_id(uint32_t *ids, uint8_t *count, long long id, const char *what,
		  const char *word, struct error *err)
{
	char *end = NULL;

	if (id < 0)
		id = strtoll(word, &end, 10);
	if ((end && *end) || id < 0 || id >= UINT32_MAX)
		return error_set(err, "unknown %s \"%s\"", what, word);
	if (*count == BEST_RULE_ID_MAX)
		return error_set(err, "more than %d %ss", BEST_RULE_ID_MAX,
				 what);
	ids[(*count)++] = id;
	return 0;
}

/* A number needs no look-up, which may block on a directory server. */
static bool is_name(const char *word)
{
	return word[strspn(word, "0123456789")];
}

static int add_user(void *arg, const char *word, struct error *err)
{
	struct kernel_access *access = arg;
	const struct passwd *user;

	if (!strcmp(word, "*")) {
		access->anyone = true;
		return 0;
	}
	user = is_name(word) ? getpwnam(word) : NULL;
	return add_id(access->uids, &access->uid_count,
		      user ? (long long)user->pw_uid : -1, "user", word, err);
}

static int add_group(void *arg, const char *word, struct error *err)
{
	const struct group *group = is_name(word) ? getgrnam(word) : NULL;
	struct kernel_access *access = arg;

	return add_id(access->gids, &access->gid_count,
		      group ? (long long)group->gr_gid : -1, "group", word,
		      err);
}

int settings_parse_users(void *field, const struct config_value *value,
			 struct error *err)
{
	int count = config_words(value->text, add_user, field, err);

	if (!count)
		return error_set(err, "name users, or * for anyone");
	return count < 0 ? -1 : 0;
}

int settings_parse_groups(void *field, const struct config_value *value,
			  struct error *err)
{
	int count = config_words(value->text, add_group, field, err);

	if (!count)
		return error_set(err, "the list is empty");
	return count < 0 ? -1 : 0;
}

int settings_parse_plmn(void *field, const struct config_value *value,
			struct error *err)
{
	if (identity_plmn_encode(value->text, field))
		return error_set(err, "\"%s\" is not MCC-MNC, such as 001-01",
				 value->text);
	return 0;
}

int settings_parse_socket(void *field, const struct config_value *value,
			  struct error *err)
{
	if (!strcmp(value->text, SOCKET_NONE))
		return config_string(field, value, err);
	return config_path(field, value, err);
}
