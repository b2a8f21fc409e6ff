// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <errno.h>

#include "base/log.h"
#include "ue/handshake.h"

static void set_name(struct hints *hints, enum method method, const char *name)
{
	char *held = hints->names[method - METHOD_GBA];

	if (strcmp(held, name) != 0)
		hints->changed |= 1U << method;
	memcpy(held, name, strlen(name) + 1);
	hints->ready |= 1U << method;
}

static void ask_next(struct ue_handshake *handshake);

static void got_key(struct keyring_request *request,
		    const struct keyring_result *result)
{
	struct ue_handshake *handshake =
		container_of(request, struct ue_handshake, hints.request);

	if (result->error)
		want_note(handshake->want, result->error, "%s", result->why);
	else if (strlen(result->key.name) > KEY_NAME_MAX)
		want_note(handshake->want, ENOKEY,
			  "the key's name is too long for a Session Request");
	else
		set_name(&handshake->hints, result->key.method,
			 result->key.name);
	ask_next(handshake);
}

static uint32_t on_offer(const struct ue_handshake *handshake)
{
	return (handshake->offer.sets[ALGORITHM_METHOD] & ~KEYRING_METHODS) |
	       handshake->hints.ready;
}

/*
 * An HSE tries only the method that it likes best, so one dead key would hide
 * all the others. The Reject names no key; one that has not changed is likeliest.
 */
static bool leave_out_keys(struct ue_handshake *handshake)
{
	struct hints *hints = &handshake->hints;
	uint32_t named = hints->ready & ~(1U << METHOD_GBA_PUSH);
	uint32_t dead = (named & ~hints->changed) ?: named;

	if (!hints->no_key || !dead || !(on_offer(handshake) & ~dead))
		return false;
	log_info_limited("offering the HSE the other key agreements");
	for (int i = 0; i < HINTS_MAX; i++) {
		if (dead & 1U << (METHOD_GBA + i))
			hints->names[i][0] = '\0';
	}
	hints->ready &= ~dead;
	hints->last_try = true;
	return true;
}

static void send_hints(struct ue_handshake *handshake)
{
	handshake->offer.sets[ALGORITHM_METHOD] = on_offer(handshake);
	handshake->hints.refused = false;
	handshake->hints.no_key = false;
	want_note_silence(handshake->want);
	handshake_request(handshake);
}

static void ask_next(struct ue_handshake *handshake)
{
	struct hints *hints = &handshake->hints;
	struct ue *ue = handshake->ue;

	if (hints->pending) {
		hints->request = (struct keyring_request){
			.client = KEYRING_SESSION,
			.done = got_key,
			.identity = &handshake->identity,
			.methods = 1U << __builtin_ctz(hints->pending),
			.naf_id = ue->config->keyring.hse,
			.fresh = hints->second_try &&
				 hints->ready & 1U << METHOD_GBA,
		};
		hints->pending &= ~hints->request.methods;
		keyring_submit(ue->keyring, &hints->request);
		return;
	}
	if (!on_offer(handshake) || (hints->second_try && !hints->changed &&
				     !leave_out_keys(handshake)))
		want_fail(handshake->want);
	else
		send_hints(handshake);
}

/* Bootstrapping is not worth its cost until nothing that comes first will do. */
static bool needs_gba(const struct ue_handshake *handshake)
{
	const struct ue *ue = handshake->ue;

	return preference_pick(&ue->config->common
					.preferences[ALGORITHM_METHOD],
			       handshake->offer.sets[ALGORITHM_METHOD]) ==
		       METHOD_GBA ||
	       keyring_has_ks(ue->keyring);
}

void hints_gather(struct ue_handshake *handshake)
{
	struct hints *hints = &handshake->hints;
	const struct naf_key *pushed;

	hints->allowed = handshake->offer.sets[ALGORITHM_METHOD] &
			 KEYRING_METHODS;
	hints->pending = hints->allowed & ~(1U << METHOD_GBA_PUSH);
	if (hints->allowed & 1U << METHOD_GBA && !needs_gba(handshake))
		hints->pending &= ~(1U << METHOD_GBA);

	/* This needs no key: the HSE can push one in its Start. */
	if (hints->allowed & 1U << METHOD_GBA_PUSH) {
		pushed = keyring_hse_key(handshake->ue->keyring,
					 BEST_AGREEMENT_GBA_PUSH,
					 VALUE(NULL, 0));
		set_name(hints, METHOD_GBA_PUSH,
			 pushed && strlen(pushed->name) <= KEY_NAME_MAX ?
				 pushed->name :
				 "");
	}
	if (hints->pending & 1U << METHOD_GBA)
		want_note(handshake->want, ETIMEDOUT,
			  "bootstrapping with the BSF takes too long");
	hints->tried = hints->pending;
	ask_next(handshake);
}

void hints_rejected(struct ue_handshake *handshake, unsigned int reason)
{
	struct hints *hints = &handshake->hints;
	bool held_back = hints->allowed & ~hints->tried & 1U << METHOD_GBA;

	hints->no_key |= reason == REASON_NO_KEY;
	if (reason == REASON_NO_KEY ||
	    (held_back && (reason == REASON_METHOD_UNSUPPORTED ||
			   reason == REASON_AGREEMENT_ERROR)))
		hints->refused = true;
}

/*
 * The Reject may be forged. So no key is dropped, and a Start that answers the
 * first Request is still good until there is a second.
 */
bool hints_try_again(struct ue_handshake *handshake)
{
	struct hints *hints = &handshake->hints;

	if (!(hints->refused || hints->gpi_expired) || !hints->allowed ||
	    hints->last_try)
		return false;
	if (hints->second_try) {
		if (!leave_out_keys(handshake))
			return false;
		send_hints(handshake);
		return true;
	}
	log_info_limited(
		"the HSE takes none of the keys offered; looking for new ones");
	hints->second_try = true;
	hints->changed = 0;
	hints->pending = hints->allowed & ~(1U << METHOD_GBA_PUSH);
	if (hints->allowed & 1U << METHOD_GBA_PUSH)
		set_name(hints, METHOD_GBA_PUSH, "");

	/* The next GPI would fare no better. */
	if (hints->gpi_expired) {
		hints->ready &= ~(1U << METHOD_GBA_PUSH);
		hints->changed |= 1U << METHOD_GBA_PUSH;
	}
	ask_next(handshake);
	return true;
}
