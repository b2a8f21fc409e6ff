// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Checking a Session Start: TS 33.163 6.2.6.1.2. Anyone can send one, so a bad
 * one is rejected and the handshake goes on.
 */
#include <errno.h>
#include <openssl/crypto.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/octets.h"
#include "ue/handshake.h"
#include "ue/session.h"

#define STARTS_WAITING_MAX 16
#define STARTS_SEEN_MAX 1024

struct ue_start {
	struct ue_start *next;
	struct kernel_message frame;
	uint8_t digest[DIGEST_LEN];
	struct message message;
	struct grant grant;
	struct challenge challenge;
	struct origin origin;
	bool gpi_taken;
	uint8_t octets[];
};

enum verdict {
	VERDICT_DONE, /* With this Start. The handshake goes on. */
	VERDICT_ASK_CARD,
	VERDICT_TAKE_GPI,
	VERDICT_OVER, /* The handshake has been freed. */
};

static enum verdict refuse(struct ue_handshake *handshake, enum reason reason,
			   int error, const char *why)
{
	struct ue_want *want = handshake->want;

	runtime_reject(handshake->ue->rt, &handshake->starts->frame, reason,
		       NULL);
	log_debug("rejected a Session Start: %s", why);

	/* This one is authentic, and may only be late for an earlier handshake. */
	if (reason == REASON_REQUEST_MAC && want->error != ETIMEDOUT)
		return VERDICT_DONE;
	want_note(want, error, "the HSE's Session Start is no good: %s", why);
	if (reason == REASON_REQUEST_MAC)
		return VERDICT_DONE;

	/* When asking again brings no better one, it is not chance. */
	if (!handshake->bad_start_after)
		handshake->bad_start_after = handshake->sendings;
	if (handshake->bad_start_after < handshake->sendings)
		handshake_doubt(handshake);
	return VERDICT_DONE;
}

static const char *read_start(struct ue_start *start)
{
	const struct kernel_message *frame = &start->frame;
	struct value config;
	const char *problem;
	size_t mac_len;

	config = message_peek(frame->octets, frame->len, TLV_SERVICE_CONFIG);
	mac_len = grant_mac_len(config);
	if (frame->len <= mac_len)
		return "it is cut short";
	problem = message_parse(&start->message, frame->octets,
				frame->len - mac_len);
	if (problem)
		return problem;
	if (start->message.command != COMMAND_START || !frame->id.octets[0] ||
	    !start->message.tlvs[TLV_REQUEST_MAC].octets)
		return "it lacks its command, session ID or Request MAC";
	return NULL;
}

/* The Request's MAC covers the offer, and this holds the HSE to it. */
static const char *check_grant(const struct ue_handshake *handshake,
			       struct ue_start *start, enum reason *reason)
{
	const uint32_t *offered = handshake->offer.sets;
	struct grant *grant = &start->grant;
	const char *problem;
	uint32_t methods;

	problem = grant_decode(grant, start->message.tlvs[TLV_SERVICE_CONFIG],
			       reason);
	if (problem)
		return problem;
	*reason = REASON_METHOD_UNSUPPORTED;
	methods = 1U << agreement_method(grant->agreement);
	if (methods & KEYRING_GBA_METHODS)
		methods = KEYRING_GBA_METHODS;
	if (!(offered[ALGORITHM_METHOD] & methods))
		return "it has a key agreement that was not offered";

	*reason = REASON_UE_INCOMPATIBLE;
	if (!(offered[ALGORITHM_CIPHER] & 1U << grant->suite.cipher) ||
	    !(offered[ALGORITHM_INTEGRITY] & 1U << grant->suite.integrity))
		return "it has an algorithm that was not offered";
	if (!(handshake->acceptable_ciphers & 1U << grant->suite.cipher))
		return "the network will not encrypt";
	if (grant->user_plane != handshake->offer.user_plane ||
	    !grant->new_session)
		return "it is for another kind of session";
	if (handshake->end_to_end && !grant->eas_keys)
		return "it would let the HSE read the data";
	return NULL;
}

/* Returns 1 if @message has the MAC @stated, 0 if not, or a negative errno. */
static int mac_matches(struct ue *ue, const struct ue_start *start,
		       const struct new_keys *keys,
		       const struct kernel_message *message, bool downlink,
		       struct value stated)
{
	const struct suite *suite = &start->grant.suite;
	uint8_t mac[BEST_MAC_MAX];
	int ret;

	ret = ue_kernel(ue, mac, suite, keys->keys.integrity, message, downlink,
			mac);
	if (ret)
		return ret;
	return stated.len == suite->mac_len &&
	       !CRYPTO_memcmp(mac, stated.octets, stated.len);
}

static enum verdict accept_start(struct ue_handshake *handshake,
				 const struct new_keys *keys)
{
	const struct ue_start *start = handshake->starts;
	struct ue_want *want = handshake->want;
	struct ue_birth birth = {
		.want = want,
		.id = start->frame.id,
		.request_counter = handshake->request.counter,
		.grant = &start->grant,
		.origin = &start->origin,
		.digest = start->digest,
		.message = &start->message,
		.challenge = &start->challenge,
		.keys = keys,
	};
	int ret = ue_session_create(handshake->ue, &birth);

	if (ret) {
		want_note(want, -ret, "cannot install the session: %s",
			  strerror(-ret));
		want_fail(want);
	} else {
		want_succeed(want);
	}
	return VERDICT_OVER;
}

static enum verdict check_macs(struct ue_handshake *handshake,
			       const struct new_keys *keys)
{
	const struct ue_start *start = handshake->starts;
	size_t mac_len = start->grant.suite.mac_len;
	struct kernel_message text = start->frame;
	struct ue *ue = handshake->ue;
	int ret;

	text.len -= mac_len;
	ret = mac_matches(ue, start, keys, &text, true,
			  VALUE(text.octets + text.len, mac_len));
	if (!ret)
		return refuse(handshake, REASON_AGREEMENT_ERROR, EKEYREJECTED,
			      "its MAC is wrong, so the keys differ");
	if (ret > 0)
		ret = mac_matches(ue, start, keys, &handshake->request, false,
				  start->message.tlvs[TLV_REQUEST_MAC]);
	if (!ret)
		return refuse(handshake, REASON_REQUEST_MAC, EPROTO,
			      "it answers another Request than ours");
	if (ret < 0)
		return refuse(handshake, REASON_UE_TEMPORARY, -ret,
			      "the module cannot check it");
	return accept_start(handshake, keys);
}

static struct key_context context_of(const struct ue_handshake *handshake)
{
	return (struct key_context){
		.config = handshake->ue->config,
		.keyring = handshake->ue->keyring,
		.service = handshake->want->asked.service,
		.origin = &handshake->starts->origin,
		.agreement = handshake->starts->grant.agreement,
	};
}

static void ask_for_resync(struct ue_handshake *handshake, const uint8_t *auts)
{
	runtime_reject(handshake->ue->rt, &handshake->starts->frame,
		       REASON_RESYNC, auts);
	if (handshake->want->error == ETIMEDOUT)
		want_note(handshake->want, ETIMEDOUT,
			  "the HSE did not resynchronise with the SIM");
}

static enum verdict use_answer(struct ue_handshake *handshake,
			       const struct usim_answer *answer,
			       struct new_keys *keys)
{
	struct key_context context = context_of(handshake);

	switch (answer->status) {
	case USIM_OK:
		if (card_derive_aka(&context, &handshake->job, answer, keys))
			return refuse(handshake, REASON_UE_TEMPORARY, EIO,
				      "the keys cannot be derived");
		return check_macs(handshake, keys);
	case USIM_RESYNC:
		ask_for_resync(handshake, answer->auts);
		return VERDICT_DONE;
	case USIM_BAD_MAC:
		return refuse(handshake, REASON_AGREEMENT_ERROR, EKEYREJECTED,
			      "the SIM has another K or OPc than the network");
	case USIM_UNAVAILABLE:
		break;
	}
	refuse(handshake, REASON_UE_TEMPORARY, ENOMEDIUM, answer->why);
	want_note(handshake->want, ENOMEDIUM, "no usable SIM: %s", answer->why);
	return VERDICT_DONE;
}

static const struct usim_answer *recall(const struct ue_handshake *handshake)
{
	const struct card_job *job = &handshake->job;
	const struct remembered *entry;
	unsigned int i;

	for (i = 0; i < HANDSHAKE_ANSWERS; i++) {
		entry = &handshake->answers[i];
		if (entry->valid &&
		    !memcmp(entry->rand, job->rand, AKA_RAND_LEN) &&
		    !memcmp(entry->autn, job->autn, AKA_AUTN_LEN))
			return &entry->answer;
	}
	return NULL;
}

/* The card gives keys only once, so forgeries must not push those out. */
static void remember(struct ue_handshake *handshake,
		     const struct usim_answer *answer)
{
	struct remembered *entry = NULL;
	unsigned int i;

	if (answer->status == USIM_UNAVAILABLE)
		return;
	for (i = 0; i < HANDSHAKE_ANSWERS; i++) {
		entry = &handshake->answers[handshake->next_answer++ %
					    HANDSHAKE_ANSWERS];
		if (!entry->valid || entry->answer.status != USIM_OK)
			break;
	}
	if (i == HANDSHAKE_ANSWERS && answer->status != USIM_OK)
		return;
	entry->valid = true;
	memcpy(entry->rand, handshake->job.rand, AKA_RAND_LEN);
	memcpy(entry->autn, handshake->job.autn, AKA_AUTN_LEN);
	entry->answer = *answer;
	entry->answer.why = NULL;
}

static enum verdict check_named_key(struct ue_handshake *handshake,
				    struct new_keys *keys)
{
	struct key_context context = context_of(handshake);
	struct ue_start *start = handshake->starts;
	const struct value *tlvs = start->message.tlvs;
	const char *problem;
	enum reason reason;

	if (tlvs[TLV_GPI].octets && tlvs[TLV_NONCE].octets &&
	    !start->gpi_taken && context.agreement != BEST_AGREEMENT_PSK) {
		if (card_takes_gpi(&context))
			return VERDICT_TAKE_GPI;
		return refuse(handshake, REASON_METHOD_UNSUPPORTED,
			      EPROTONOSUPPORT,
			      "it has a GPI, and gba-push was not offered");
	}
	problem = card_derive_named(&context, start->challenge.key_name,
				    tlvs[TLV_NONCE].octets, keys, &reason);
	if (problem)
		return refuse(handshake, reason, EPROTO, problem);
	if (keys->pushed)
		start->grant.agreement = BEST_AGREEMENT_GBA_PUSH;
	return check_macs(handshake, keys);
}

/* @answer is the card's, if it has just been asked. */
static enum verdict check_challenge(struct ue_handshake *handshake,
				    const struct usim_answer *answer,
				    struct new_keys *keys)
{
	const struct ue_start *start = handshake->starts;
	const struct challenge *challenge = &start->challenge;
	enum best_agreement agreement = start->grant.agreement;
	struct key_context context = context_of(handshake);

	if (!card_has_enterprise_key(&context))
		return refuse(handshake, REASON_NO_KEY, ENOKEY,
			      "this UE does not have its Enterprise Key");
	if (challenge->key_name.octets)
		return check_named_key(handshake, keys);
	if (!challenge->rand)
		return refuse(handshake, REASON_AGREEMENT_ERROR, EPROTO,
			      "it agrees no key");
	if (!hierarchy_autn_fits(agreement_to_aka(agreement), challenge->autn))
		return refuse(handshake, REASON_AGREEMENT_ERROR, EPROTO,
			      "its AMF separation bit is wrong");
	memcpy(handshake->job.rand, challenge->rand, AKA_RAND_LEN);
	memcpy(handshake->job.autn, challenge->autn, AKA_AUTN_LEN);
	if (!answer)
		answer = recall(handshake);
	return answer ? use_answer(handshake, answer, keys) : VERDICT_ASK_CARD;
}

static void complete_origin(struct ue_start *start)
{
	struct value container = start->message.tlvs[TLV_EAS_CONTAINER];
	const uint8_t *hse_id = start->message.tlvs[TLV_HSE_ID].octets;
	struct reader reader = READER(container.octets, container.len);
	struct origin *origin = &start->origin;

	origin->has_hse_id = hse_id;
	if (hse_id)
		memcpy(origin->hse_id, hse_id, HIERARCHY_HSE_ID_LEN);
	if (!start->grant.user_plane)
		origin->mode = MODE_KEYS;
	else if (start->grant.eas_keys)
		origin->mode = MODE_EAS;
	origin->has_enterprise_key = container.octets;
	origin->enterprise_key = read_number(&reader, container.len);
}

static enum verdict check_start(struct ue_handshake *handshake,
				const struct usim_answer *answer)
{
	struct ue_start *start = handshake->starts;
	const struct value *tlvs = start->message.tlvs;
	const char *problem = read_start(start);
	enum verdict verdict;
	struct new_keys keys;
	enum reason reason;

	if (problem)
		return refuse(handshake, REASON_MESSAGE_ERROR, EPROTO, problem);
	problem = check_grant(handshake, start, &reason);
	if (problem)
		return refuse(handshake, reason, EPROTONOSUPPORT, problem);
	if (!challenge_decode(&start->challenge, tlvs[TLV_KEY_AGREEMENT],
			      start->grant.agreement) ||
	    start->challenge.key_id != start->frame.key_id)
		return refuse(handshake, REASON_MESSAGE_ERROR, EPROTO,
			      "its Key agreement TLV is malformed");

	start->origin = handshake->origin;
	complete_origin(start);
	verdict = check_challenge(handshake, answer, &keys);
	explicit_bzero(&keys, sizeof(keys));
	return verdict;
}

static void drop_first(struct ue_handshake *handshake)
{
	struct ue_start *start = handshake->starts;

	handshake->starts = start->next;
	free(start);
}

static void answered(struct card_job *job, const struct usim_answer *answer);
static void take_gpi(struct ue_handshake *handshake);

static void check_starts(struct ue_handshake *handshake,
			 const struct usim_answer *answer)
{
	for (; handshake->starts; answer = NULL) {
		switch (check_start(handshake, answer)) {
		case VERDICT_DONE:
			drop_first(handshake);
			break;
		case VERDICT_ASK_CARD:
			handshake->job.identified = NULL;
			handshake->job.answered = answered;
			card_submit(handshake->ue, &handshake->job);
			return;
		case VERDICT_TAKE_GPI:
			take_gpi(handshake);
			return;
		case VERDICT_OVER:
			return;
		}
	}
}

static void answered(struct card_job *job, const struct usim_answer *answer)
{
	struct ue_handshake *handshake = container_of(job, struct ue_handshake,
						      job);

	remember(handshake, answer);
	check_starts(handshake, answer);
}

static void gpi_taken(struct keyring_request *request,
		      const struct keyring_result *result)
{
	struct ue_handshake *handshake =
		container_of(request, struct ue_handshake, push);
	char why[BEST_ERROR_SIZE];

	handshake->starts->gpi_taken = true;
	handshake->hints.gpi_expired |= result->error == EKEYEXPIRED;
	if (result->error == ESTALE) {
		ask_for_resync(handshake, result->resync + AKA_RAND_LEN);
	} else if (result->error) {
		snprintf(why, sizeof(why), "its GPI is refused: %s",
			 result->why);
		refuse(handshake,
		       result->error == ENOMEDIUM ? REASON_UE_TEMPORARY :
						    REASON_AGREEMENT_ERROR,
		       result->error == ENOMEDIUM ||
				       result->error == EKEYREJECTED ?
			       result->error :
			       EPROTO,
		       why);
	}
	if (result->error)
		drop_first(handshake);
	check_starts(handshake, NULL);
}

static void take_gpi(struct ue_handshake *handshake)
{
	handshake->push = (struct keyring_request){
		.client = KEYRING_SESSION,
		.done = gpi_taken,
		.identity = &handshake->identity,
		.gpi = handshake->starts->message.tlvs[TLV_GPI],
	};
	keyring_submit(handshake->ue->keyring, &handshake->push);
}

void start_received(struct ue_handshake *handshake,
		    const struct kernel_message *frame,
		    const uint8_t digest[DIGEST_LEN])
{
	struct ue_start **link = &handshake->starts, *start;
	unsigned int waiting = 0;

	for (; *link; link = &(*link)->next) {
		if (++waiting == STARTS_WAITING_MAX ||
		    !memcmp((*link)->digest, digest, DIGEST_LEN))
			return;
	}
	if (handshake->starts_seen == STARTS_SEEN_MAX)
		return;
	start = calloc(1, sizeof(*start) + frame->len);
	if (!start)
		return;
	handshake->starts_seen++;
	memcpy(start->octets, frame->octets, frame->len);
	memcpy(start->digest, digest, DIGEST_LEN);
	start->frame = *frame;
	start->frame.octets = start->octets;
	start->frame.path = NULL;
	*link = start;
	if (!waiting)
		check_starts(handshake, NULL);
}

void starts_free(struct ue_handshake *handshake)
{
	card_cancel(handshake->ue, &handshake->job);
	keyring_cancel(&handshake->push);
	while (handshake->starts)
		drop_first(handshake);
}
