// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Bootstrapping over Ub: TS 24.109 4.2, and TS 33.220 4.5.2 and 5.3.2. */
#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <time.h>

#include "base/hex.h"
#include "base/log.h"
#include "base/xml.h"
#include "ue/keyring_internal.h"

/* Enough for an unknown TMPI, a resynchronisation and a lost challenge. */
#define REQUESTS_MAX 6

/* For a new key that only an unauthenticated clock calls expired. */
#define LIFETIME_IN_DOUBT SECONDS(600)

#define HTTP_OK 200
#define HTTP_UNAUTHORIZED 401
#define HTTP_TOO_MANY 429

static void send_request(struct keyring *keyring)
{
	struct ub_run *ub = &keyring->job.ub;
	char header[DIGEST_HEADER_SIZE];
	struct error err;

	if (++ub->requests > REQUESTS_MAX)
		keyring_fail(
			keyring, EPROTO,
			"the BSF keeps challenging, and accepts no answer");
	else if (digest_write(&ub->credentials, DIGEST_CREDENTIALS, header))
		keyring_fail(keyring, EPROTO,
			     "the BSF's challenge is too long to answer");
	else if (keyring->platform->ask_bsf(keyring->platform, ub->url, header,
					    &err))
		keyring_fail(keyring, EIO, "cannot ask the BSF: %s", err.text);
}

static void introduce(struct keyring *keyring)
{
	struct ub_run *ub = &keyring->job.ub;

	memcpy(ub->username,
	       keyring->tmpi[0] ? keyring->tmpi : keyring->job.impi,
	       GBA_NAME_SIZE);
	ub->answered = false;
	ub->credentials = (struct digest){
		.username = ub->username,
		.realm = ub->realm,
		.nonce = "",
		.uri = "/",
		.response = "",
	};
	send_request(keyring);
}

/* Returns whether there was a TMPI to give up. */
static bool give_up_tmpi(struct keyring *keyring)
{
	if (!gba_is_tmpi(keyring->job.ub.username))
		return false;
	keyring->tmpi[0] = '\0';
	keyring->dirty = true;
	return true;
}

static bool start_again_with_impi(struct keyring *keyring)
{
	if (!give_up_tmpi(keyring))
		return false;
	log_info_limited("the BSF does not know our TMPI, so it gets the IMPI");
	introduce(keyring);
	return true;
}

/* The BSF's name is the URL's host, unless that is an address. */
static void choose_bsf(struct keyring *keyring)
{
	const struct keyring_config *config = keyring_settings(keyring);
	const char *host = strstr(config->bsf, "://");
	struct keyring_job *job = &keyring->job;
	struct ub_run *ub = &job->ub;
	struct in_addr address;

	if (host)
		snprintf(ub->realm, GBA_FQDN_SIZE, "%.*s",
			 (int)strcspn(host + 3, ":"), host + 3);
	if (!gba_fqdn_valid(ub->realm) || inet_aton(ub->realm, &address))
		gba_bsf_name(job->imsi, job->mnc_digits, ub->realm);
	snprintf(ub->url, KEYRING_URL_SIZE, "http://%s", ub->realm);
	if (host)
		memcpy(ub->url, config->bsf, KEYRING_URL_SIZE);
	if (config->bsf_name[0])
		memcpy(ub->realm, config->bsf_name, GBA_FQDN_SIZE);
}

void keyring_bootstrap(struct keyring *keyring)
{
	const struct keyring_config *config = keyring_settings(keyring);
	struct keyring_job *job = &keyring->job;

	if (!config->bsf[0]) {
		keyring_fail(
			keyring, ENOKEY,
			"bestd holds no key for this NAF, and has no \"bsf\" in [gba]");
		return;
	}
	job->bootstrapped = true;
	job->sa = (struct sa){ .kind = SA_KS,
			       .on_card = config->gba_u,
			       .held.method = METHOD_GBA };
	choose_bsf(keyring);
	introduce(keyring);
}

/* RFC 3310 3.4: AUTS goes with an empty password. */
static void answer_challenge(struct keyring *keyring,
			     const struct usim_answer *answer)
{
	struct ub_run *ub = &keyring->job.ub;
	struct digest_input input = { .password = ub->res, .method = "GET" };
	uint8_t cnonce[(DIGEST_HEX_SIZE - 1) / 2];

	ub->answered = answer->status == USIM_OK;
	ub->res_len = ub->answered ? answer->res_len : 0;
	memcpy(ub->res, answer->res, ub->res_len);
	if (!ub->answered)
		ub->credentials.auts = base64_encode(ub->auts, answer->auts,
						     AKA_AUTS_LEN);
	keyring->ue->rt->random(cnonce, sizeof(cnonce));
	ub->credentials.cnonce = hex_encode(ub->cnonce, cnonce, sizeof(cnonce));
	ub->credentials.response = ub->response;
	input.password_len = ub->res_len;
	if (digest_compute(&ub->credentials, &input, ub->response))
		keyring_fail(keyring, EIO, "OpenSSL cannot compute MD5");
	else
		send_request(keyring);
}

static void card_answered(struct keyring *keyring,
			  const struct usim_answer *answer)
{
	if (answer->no_gba_u) {
		keyring->job.sa.on_card = false;
		keyring_challenge(keyring, card_answered);
	} else if (answer->status == USIM_OK || answer->status == USIM_RESYNC) {
		answer_challenge(keyring, answer);
	} else {
		keyring_card_failed(keyring, answer);
	}
}

static const char *read_challenge(struct keyring *keyring, const char *header)
{
	const char *expected = keyring_settings(keyring)->bsf_name;
	struct keyring_job *job = &keyring->job;
	struct ub_run *ub = &job->ub;
	struct digest challenge;
	const char *problem;

	problem = digest_parse(&challenge, DIGEST_CHALLENGE, header,
			       ub->challenge);
	if (problem)
		return problem;
	if (!challenge.algorithm ||
	    strcasecmp(challenge.algorithm, DIGEST_AKA_ALGORITHM) != 0)
		return "its algorithm is not " DIGEST_AKA_ALGORITHM;

	/* With anything less, nothing would protect the B-TID and the lifetime. */
	if (!digest_offers_qop(challenge.qop, DIGEST_AUTH_INT))
		return "it does not offer " DIGEST_AUTH_INT;
	if (!challenge.realm ||
	    (*expected && strcasecmp(challenge.realm, expected) != 0))
		return "its realm is missing, or is not \"bsf-name\"";
	if (digest_aka_nonce_parse(challenge.nonce, job->sa.rand, job->sa.autn))
		return "its nonce does not hold RAND and AUTN";
	ub->credentials = (struct digest){
		.username = ub->username,
		.realm = challenge.realm,
		.nonce = challenge.nonce,
		.uri = "/",
		.algorithm = DIGEST_AKA_ALGORITHM,
		.qop = DIGEST_AUTH_INT,
		.nc = "00000001",
		.opaque = challenge.opaque,
	};
	return NULL;
}

/* Returns 0 unless it is an xs:dateTime. One without a zone is in UTC. */
static int64_t read_time(const struct xml_node *node)
{
	struct tm tm = {};
	const char *rest;
	long offset;

	rest = node ? strptime(node->text, "%Y-%m-%dT%H:%M:%S", &tm) : NULL;
	if (rest && *rest == '.')
		rest += 1 + strspn(rest + 1, "0123456789");
	if (rest && *rest)
		rest = strptime(rest, "%z", &tm);
	offset = tm.tm_gmtoff;
	return rest && !*rest && tm.tm_year > 70 ? timegm(&tm) - offset : 0;
}

static int64_t read_date_header(const char *text)
{
	struct tm tm = {};

	if (!text || !strptime(text, "%a, %d %b %Y %H:%M:%S GMT", &tm))
		return 0;
	return tm.tm_year > 70 ? timegm(&tm) : 0;
}

static const char *read_info(struct keyring *keyring,
			     const struct xml_node *root, const char *date)
{
	const struct xml_node *extension = xml_child(root, "Extension");
	const struct xml_node *lifetime = xml_child(root, "lifetime");
	const struct xml_node *btid = xml_child(root, "btid");
	struct keyring_job *job = &keyring->job;
	struct sa *sa = &job->sa;
	int64_t now, stated;

	if (strcmp(root->space, "uri:3gpp-gba") != 0 ||
	    strcmp(root->name, "BootstrappingInfo") != 0)
		return "it is no BootstrappingInfo";
	if (!btid || !gba_name_valid(btid->text))
		return "its B-TID is missing or malformed";
	sa->expiry = read_time(lifetime);
	if (!sa->expiry)
		return "its lifetime is missing or malformed";
	snprintf(sa->held.name, GBA_NAME_SIZE, "%s", btid->text);
	snprintf(job->ub.lifetime, USIM_LIFETIME_SIZE, "%s", lifetime->text);

	now = read_time(extension ? xml_child(extension, "currenttime") : NULL);
	if (now) {
		keyring->has_bsf_time = true;
		keyring->bsf_time = now * 1000 - (int64_t)keyring_now(keyring);
		return sa_set_deadline(keyring, sa, now) ?
			       NULL :
			       "its key has already expired";
	}

	/* The digest does not cover the header, so it may only shorten. */
	now = keyring_date(keyring);
	stated = read_date_header(date);
	if (!sa_set_deadline(keyring, sa, stated > now ? stated : now))
		sa->held.deadline += LIFETIME_IN_DOUBT;
	sa->dated = now;
	return NULL;
}

static void tmpi_derived(struct keyring *keyring,
			 const struct usim_answer *answer)
{
	if (answer->status == USIM_OK)
		gba_tmpi_from_key(answer->naf_key, keyring->tmpi);
	keyring->dirty = true;
	keyring_use_ks(keyring);
}

/* The key works without the record, which is for other users of the card. */
static void recorded(struct keyring *keyring, const struct usim_answer *answer)
{
	const struct ub_run *ub = &keyring->job.ub;
	struct gba_naf_id id;

	if (answer->status != USIM_OK)
		log_warn_limited("cannot write the B-TID to the SIM: %s",
				 answer->why);
	if (ub->takes_tmpi && !gba_tmpi_naf_id(&id, ub->credentials.realm))
		keyring_derive(keyring, id.octets, id.len, tmpi_derived);
	else
		keyring_use_ks(keyring);
}

static bool is_authentic(const struct ub_run *ub,
			 const struct ub_response *response)
{
	struct digest_input input = { ub->res, ub->res_len, "", response->body,
				      response->body_len };
	char buffer[DIGEST_HEADER_SIZE];
	struct digest info;

	return ub->answered &&
	       !digest_parse(&info, DIGEST_INFO, response->info, buffer) &&
	       digest_verify(&ub->credentials, &input, info.rspauth);
}

static void conclude(struct keyring *keyring,
		     const struct ub_response *response)
{
	struct keyring_job *job = &keyring->job;
	struct xml_node *root;
	const char *problem;
	struct error err;

	if (!is_authentic(&job->ub, response)) {
		keyring_fail(
			keyring, EKEYREJECTED,
			"the BSF's rspauth is missing or wrong, so its answer may be forged");
		return;
	}
	root = xml_read(response->body, response->body_len, &err);
	problem = root ? read_info(keyring, root, response->date) : err.text;
	xml_free(root);
	if (problem) {
		keyring_fail(keyring, EPROTO, "the BSF's answer is no good: %s",
			     problem);
		return;
	}
	if (!sas_add(keyring, &job->sa))
		return;
	keyring->tmpi[0] = '\0';
	log_info_limited("bootstrapped with %s; Ks lasts %llu s",
			 job->sa.on_card ? "GBA_U" : "GBA_ME",
			 (job->sa.held.deadline - keyring_now(keyring)) /
				 SECONDS(1));
	keyring_record(keyring, job->sa.held.name, job->ub.lifetime, recorded);
}

static void refused(struct keyring *keyring, int status)
{
	/* The TMPI may be the cause, and would then be so at every attempt. */
	give_up_tmpi(keyring);
	if (status >= 500 || status == HTTP_TOO_MANY)
		keyring_fail(keyring, EBUSY,
			     "the BSF has a temporary fault (status %d)",
			     status);
	else if (status < 400)
		keyring_fail(keyring, EPROTO, "the BSF answers with status %d",
			     status);
	else if (!start_again_with_impi(keyring))
		keyring_fail(keyring, EACCES, "the BSF refuses %s (status %d)",
			     keyring->job.ub.credentials.cnonce ?
				     "the SIM's answer" :
				     "the subscriber",
			     status);
}

void keyring_bsf_answered(struct keyring *keyring,
			  const struct ub_response *response)
{
	struct ub_run *ub = &keyring->job.ub;
	const char *problem;

	if (response->server && strcasestr(response->server, GBA_TMPI_TOKEN))
		ub->takes_tmpi = true;
	if (!response->status) {
		keyring_fail(keyring,
			     response->timed_out ? ETIMEDOUT : EHOSTUNREACH,
			     "no answer from the BSF at %s: %s", ub->url,
			     response->why);
	} else if (response->status == HTTP_OK) {
		conclude(keyring, response);
	} else if (response->status != HTTP_UNAUTHORIZED ||
		   !response->challenge) {
		refused(keyring, response->status);
	} else {
		problem = read_challenge(keyring, response->challenge);
		if (!problem)
			keyring_challenge(keyring, card_answered);
		else if (!start_again_with_impi(keyring))
			keyring_fail(keyring, EPROTO,
				     "the BSF's challenge is no good: %s",
				     problem);
	}
}
