// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The commands that give applications the keys for NAFs, and take in GPIs. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/error.h"
#include "base/hex.h"
#include "base/log.h"
#include "kernel/local.h"
#include "ue/internal.h"
#include "ue/keyring_host.h"

#define KEY_USAGE "FQDN UA any|gba|gba-push|akma [fresh]"

struct call {
	struct keyring_request asked;
	struct admin_request *request;
	const struct ue *ue;
	uint8_t gpi[GPI_MAX];
};

static struct call *call_new(struct admin_request *request, const struct ue *ue)
{
	struct call *call = admin_alloc(request, sizeof(*call));

	if (!call) {
		admin_fail(request, ENOMEM, "bestd is out of memory");
		return NULL;
	}
	call->request = request;
	call->ue = ue;
	call->asked.client = request->privileged ? KEYRING_OWNER : KEYRING_USER;
	return call;
}

/* Fails the request if not. */
static bool may_have_key(const struct call *call)
{
	struct admin_request *request = call->request;
	const char *fqdn = request->args[0];
	const struct keyring_naf *naf = keyring_config_naf(call->ue->config,
							   fqdn);
	const uint8_t *ua = gba_naf_id_ua(&call->asked.naf_id);
	struct gba_naf_id tmpi;

	gba_tmpi_naf_id(&tmpi, fqdn);
	if (!memcmp(ua, gba_ua_best, GBA_UA_LEN) ||
	    gba_naf_id_equal(&tmpi, &call->asked.naf_id)) {
		log_warn_limited("user %u asked for a key that is bestd's own",
				 request->uid);
		admin_fail(request, EPERM,
			   "the keys of this Ua identifier never leave bestd");
		return false;
	}
	if (request->privileged || (naf && local_names(&naf->access, request)))
		return true;
	log_warn_limited("user %u may not have the keys for %s", request->uid,
			 fqdn);
	admin_fail(
		request, EPERM,
		"this user is not in the \"users\" or \"groups\" of [naf %s]",
		fqdn);
	return false;
}

static void key_done(struct keyring_request *asked,
		     const struct keyring_result *result)
{
	struct call *call = container_of(asked, struct call, asked);
	uint64_t now = call->ue->rt->timers->now();
	const struct naf_key *key = &result->key;
	char hex[HEX_SIZE(GBA_KEY_LEN)], left[24];

	if (result->error) {
		admin_fail(call->request, result->error, "%s", result->why);
		return;
	}

	/* The settings may have changed during the bootstrapping. */
	if (!may_have_key(call))
		return;
	snprintf(left, sizeof(left), "%" PRIu64,
		 key->deadline > now ? (key->deadline - now) / 1000 : 0);
	admin_line(call->request, "naf-key",
		   algorithm_name(ALGORITHM_METHOD, key->method), key->name,
		   hex_encode(hex, key->key, GBA_KEY_LEN), left, NULL);
	explicit_bzero(hex, sizeof(hex));
	admin_succeed(call->request);
}

static int read_key_request(struct call *call, struct error *err)
{
	static const char *const names[] = { "any", "gba", "gba-push", "akma" };
	static const uint32_t sets[] = { KEYRING_GBA_METHODS, 1U << METHOD_GBA,
					 1U << METHOD_GBA_PUSH,
					 1U << METHOD_AKMA };
	struct keyring_request *asked = &call->asked;
	char **args = call->request->args;
	uint8_t ua[GBA_UA_LEN];
	int choice;

	if (hex_decode(ua, GBA_UA_LEN, GBA_UA_LEN, args[1], err) < 0)
		return error_prefix(err, "the Ua identifier");
	if (gba_naf_id_make(&asked->naf_id, args[0], ua))
		return error_set(err, "\"%s\" is not a domain name", args[0]);
	choice = config_choice(args[2], "method", names, ARRAY_SIZE(names),
			       err);
	if (choice < 0)
		return -1;
	asked->methods = sets[choice];
	asked->fresh = call->request->count > 3;
	if (asked->fresh && strcmp(args[3], "fresh") != 0)
		return error_set(err, "usage: naf-key " KEY_USAGE);
	if (asked->fresh && !(asked->methods & 1U << METHOD_GBA))
		return error_set(err,
				 "only bootstrapping can make a fresh key");
	return 0;
}

static void run_naf_key(struct admin_request *request, void *arg)
{
	struct call *call = call_new(request, arg);
	struct error err;

	if (!call)
		return;
	call->asked.done = key_done;
	if (read_key_request(call, &err))
		admin_fail(request, EINVAL, "%s", err.text);
	else if (may_have_key(call))
		keyring_submit(call->ue->keyring, &call->asked);
}

static void gpi_done(struct keyring_request *asked,
		     const struct keyring_result *result)
{
	struct admin_request *request =
		container_of(asked, struct call, asked)->request;
	char hex[HEX_SIZE(GPI_RESYNC_LEN)], fqdn[GBA_FQDN_SIZE];
	const struct gba_naf_id *id = &result->key.naf_id;

	if (result->error == ESTALE) {
		admin_line(request, "gpi", "stale",
			   hex_encode(hex, result->resync, GPI_RESYNC_LEN),
			   NULL);
	} else if (result->error) {
		admin_fail(request, result->error, "the GPI is refused: %s",
			   result->why);
		return;
	} else if (result->repeated) {
		admin_line(request, "gpi", "repeated", NULL);
	} else if (result->unsaved) {
		admin_fail(
			request, EIO,
			"the key is in use, but will be lost when bestd stops: %s",
			result->unsaved);
		return;
	} else {
		admin_line(request, "gpi", "stored", gba_naf_id_fqdn(id, fqdn),
			   hex_encode(hex, gba_naf_id_ua(id), GBA_UA_LEN),
			   NULL);
	}
	admin_succeed(request);
}

static bool may_hand_in(const struct ue *ue,
			const struct admin_request *request)
{
	const struct keyring_config *config = &ue->config->keyring;
	bool may = request->privileged;

	for (size_t i = 0; i < config->naf_count; i++)
		may |= config->nafs[i].push &&
		       local_names(&config->nafs[i].access, request);
	return may;
}

static void run_gpi(struct admin_request *request, void *arg)
{
	struct call *call = call_new(request, arg);
	struct error err;
	int len;

	if (!call)
		return;
	len = hex_decode(call->gpi, 1, GPI_MAX, request->args[0], &err);
	if (!may_hand_in(call->ue, request)) {
		log_warn_limited("user %u may not hand in GPIs", request->uid);
		admin_fail(
			request, EPERM,
			"no [naf] section with \"push = yes\" names this user");
	} else if (len < 0) {
		admin_fail(request, EINVAL, "the GPI: %s", err.text);
	} else {
		call->asked.gpi = VALUE(call->gpi, len);
		call->asked.done = gpi_done;
		keyring_submit(call->ue->keyring, &call->asked);
	}
}

const struct admin_command keyring_commands[] = {
	{ "naf-key", KEY_USAGE, 3, 4, run_naf_key },
	{ "gpi", "HEX", 1, 1, run_gpi },
	{}
};
