// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "lib/sim/bsf.h"

#include <stdio.h>
#include <time.h>

#include "base/error.h"

#define REALM "bsf.example.org"
#define DELAY 100
#define SQN_STEP 32

int64_t sim_clock_error;

int64_t sim_date(void)
{
	return SIM_EPOCH + (int64_t)(sim.now / 1000);
}

static int64_t wall_clock(void)
{
	return sim_date() + sim_clock_error;
}

static void next_vector(struct sim_bsf *bsf)
{
	struct sim_subscriber *subscriber = &bsf->ue->subscriber;

	subscriber->sqn += SQN_STEP;
	sim_random_octets(bsf->rand, AKA_RAND_LEN);
	aka_make_autn(&subscriber->secret, bsf->rand, subscriber->sqn, 0,
		      bsf->autn, &bsf->result);
	gba_ks(bsf->result.ck, bsf->result.ik, bsf->ks);
}

static void challenge(struct sim_bsf *bsf)
{
	char nonce[DIGEST_AKA_NONCE_SIZE], header[DIGEST_HEADER_SIZE];
	struct ub_response response = { .status = 401, .challenge = header };
	struct digest digest = {
		.realm = REALM,
		.nonce = nonce,
		.algorithm = DIGEST_AKA_ALGORITHM,
		.qop = bsf->fault == SIM_BSF_NO_AUTH_INT ? "auth" : "auth-int",
	};

	next_vector(bsf);
	digest_aka_nonce(bsf->rand, bsf->autn, NULL, 0, nonce);
	digest_write(&digest, DIGEST_CHALLENGE, header);
	keyring_bsf_answered(bsf->keyring, &response);
}

static const char *date_text(char text[32], time_t date)
{
	strftime(text, 32, "%Y-%m-%dT%H:%M:%SZ", gmtime(&date));
	return text;
}

static void succeed(struct sim_bsf *bsf, const struct digest *credentials)
{
	char body[768], expiry[32], now[32], hex[DIGEST_HEX_SIZE] = "";
	char header[DIGEST_HEADER_SIZE];
	struct digest_input input = { bsf->result.res, bsf->result.res_len, "",
				      body, 0 };
	struct ub_response response = { .status = 200,
					.server = GBA_TMPI_TOKEN,
					.date = bsf->date,
					.body = body };

	bsf->bootstraps++;
	gba_btid(bsf->rand, REALM, bsf->btid);
	gba_tmpi(bsf->ks, bsf->rand, bsf->impi, REALM, bsf->tmpi);
	snprintf(body, sizeof(body),
		 "<BootstrappingInfo xmlns='uri:3gpp-gba'><btid>%s</btid>"
		 "<lifetime>%s</lifetime><Extension><currenttime>%s"
		 "</currenttime></Extension></BootstrappingInfo> ",
		 bsf->btid, date_text(expiry, sim_date() + bsf->lifetime),
		 bsf->tells_time ? date_text(now, sim_date()) : "");
	response.body_len = input.body_len = strlen(body);
	digest_compute(credentials, &input, hex);
	digest_write(&(struct digest){ .rspauth = hex }, DIGEST_INFO, header);
	if (bsf->fault != SIM_BSF_NO_RSPAUTH)
		response.info = header;
	if (bsf->fault == SIM_BSF_CHANGED_BODY)
		response.body_len--;
	keyring_bsf_answered(bsf->keyring, &response);
}

static void check_answer(struct sim_bsf *bsf, const struct digest *got)
{
	struct digest_input input = { bsf->result.res,
				      got->auts ? 0 : bsf->result.res_len,
				      "GET", NULL, 0 };
	struct sim_subscriber *subscriber = &bsf->ue->subscriber;
	uint8_t auts[AKA_AUTS_LEN];

	sim_check(digest_verify(got, &input, got->response), "wrong response");
	if (got->auts)
		sim_check(!digest_auts_parse(got->auts, auts) &&
				  !aka_verify_auts(&subscriber->secret,
						   bsf->rand, auts,
						   &subscriber->sqn),
			  "wrong AUTS");
	if (got->auts || bsf->fault == SIM_BSF_ALWAYS_CHALLENGES)
		challenge(bsf);
	else
		succeed(bsf, got);
}

static void answer(struct timer *timer)
{
	struct sim_bsf *bsf = container_of(timer, struct sim_bsf, timer);
	struct ub_response refusal = { .status = bsf->refusal ?: 403 };
	char buffer[DIGEST_HEADER_SIZE];
	struct digest got;
	bool by_impi;

	sim_check(!digest_parse(&got, DIGEST_CREDENTIALS, bsf->authorization,
				buffer),
		  "malformed credentials");
	by_impi = !strcmp(got.username, bsf->impi);
	bsf->by_impi += by_impi;
	if (bsf->fault == SIM_BSF_SILENT)
		keyring_bsf_answered(bsf->keyring, &(struct ub_response){
							   .why = "silence",
							   .timed_out = true });
	else if (bsf->fault == SIM_BSF_REFUSES ||
		 (!by_impi && strcmp(got.username, bsf->tmpi) != 0))
		keyring_bsf_answered(bsf->keyring, &refusal);
	else if (bsf->fault == SIM_BSF_NO_CHALLENGE)
		succeed(bsf, &got);
	else if (*got.nonce)
		check_answer(bsf, &got);
	else
		challenge(bsf);
}

static struct sim_bsf *later(struct keyring_platform *platform,
			     void (*fire)(struct timer *timer))
{
	struct sim_bsf *bsf = container_of(platform, struct sim_bsf, platform);

	sim_check(!timer_running(&bsf->timer), "the platform is already busy");
	timer_start(&sim.timers, &bsf->timer, DELAY, fire);
	return bsf;
}

static int ask_bsf(struct keyring_platform *platform, const char *url,
		   const char *authorization, struct error *err)
{
	struct sim_bsf *bsf = later(platform, answer);

	bsf->requests++;
	snprintf(bsf->authorization, DIGEST_HEADER_SIZE, "%s", authorization);
	return 0;
}

static void kausf_read(struct timer *timer)
{
	struct sim_bsf *bsf = container_of(timer, struct sim_bsf, timer);

	keyring_kausf_read(bsf->keyring, &bsf->akma,
			   bsf->akma.imsi[0] ? NULL : "not registered");
}

static int read_kausf(struct keyring_platform *platform, struct error *err)
{
	later(platform, kausf_read);
	return 0;
}

static void saved(struct timer *timer)
{
	keyring_saved(container_of(timer, struct sim_bsf, timer)->keyring,
		      NULL);
}

static int save(struct keyring_platform *platform, const uint8_t *octets,
		size_t len, struct error *err)
{
	struct sim_bsf *bsf = later(platform, saved);

	memcpy(bsf->file, octets, len);
	bsf->file_len = len;
	return 0;
}

static void hang_up(struct keyring_platform *platform)
{
}

void sim_bsf_init(struct sim_bsf *bsf, struct sim_ue *ue)
{
	*bsf = (struct sim_bsf){
		.platform = { ask_bsf,
			      read_kausf,
			      save,
			      hang_up,
			      wall_clock,
			      { 1 } },
		.ue = ue,
		.lifetime = 3600,
		.tells_time = true,
	};
	sim_clock_error = 0;
	gba_impi(ue->subscriber.imsi, 2, bsf->impi);
	snprintf(ue->config->keyring.bsf, KEYRING_URL_SIZE, "http://" REALM);
	snprintf(ue->config->keyring.kausf, PATH_MAX, "kausf");
	ue->config->keyring.gba_u = false;
}

void sim_bsf_start(struct sim_bsf *bsf)
{
	struct error err;

	sim_host_start(&bsf->ue->host);
	bsf->keyring = keyring_new(bsf->ue->host.machine, &bsf->platform);
	sim_check(bsf->keyring, "out of memory");
	if (bsf->file_len)
		sim_check(!keyring_load(bsf->keyring, bsf->file, bsf->file_len,
					&err),
			  "%s", err.text);
}

void sim_bsf_stop(struct sim_bsf *bsf, enum sim_stop how)
{
	if (how == SIM_REBOOT)
		bsf->file_len = keyring_dump(bsf->keyring, bsf->file);
	if (how != SIM_KILL)
		bsf->platform.boot[0]++;
	timer_stop(&sim.timers, &bsf->timer);
	keyring_free(bsf->keyring);
	bsf->keyring = NULL;
	sim_host_stop(&bsf->ue->host, how);
}

void sim_bsf_naf_key(const struct sim_bsf *bsf, const struct gba_naf_id *id,
		     uint8_t key[GBA_KEY_LEN])
{
	gba_ks_naf(bsf->ks, bsf->rand, bsf->impi, id->octets, id->len, key);
}

size_t sim_bsf_push(struct sim_bsf *bsf, struct gpi *gpi,
		    uint8_t octets[GPI_MAX])
{
	struct gpi_keys keys;
	int len;

	next_vector(bsf);
	memcpy(gpi->rand, bsf->rand, AKA_RAND_LEN);
	memcpy(gpi->autn, bsf->autn, AKA_AUTN_LEN);
	gpi_keys_derive(bsf->ks, bsf->rand, bsf->impi, &keys);
	len = gpi_build(gpi, &keys, octets);
	sim_check(len > 0, "cannot build a GPI");
	return len;
}
