/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What a UE's keyring has of the world: a BSF, a disk, a K_AUSF and a clock. */
#ifndef BEST_SELFTESTS_SIM_BSF_H
#define BEST_SELFTESTS_SIM_BSF_H

#include "keys/digest.h"
#include "lib/sim/host.h"
#include "ue/keyring_platform.h"

/* The true date when a simulation begins, in seconds since 1970. */
#define SIM_EPOCH 1800000000

enum sim_bsf_fault {
	SIM_BSF_HONEST,
	SIM_BSF_SILENT,
	SIM_BSF_REFUSES,
	SIM_BSF_ALWAYS_CHALLENGES,
	SIM_BSF_NO_AUTH_INT,
	SIM_BSF_CHANGED_BODY,
	SIM_BSF_NO_RSPAUTH,
	SIM_BSF_NO_CHALLENGE,
};

struct sim_bsf {
	struct keyring_platform platform;
	struct sim_ue *ue;
	struct keyring *keyring;
	struct timer timer;

	enum sim_bsf_fault fault;
	int refusal; /* The status with which it refuses. Default: 403. */
	int64_t lifetime; /* In seconds. */
	bool tells_time;
	const char *date; /* The Date header, or NULL. */
	unsigned int requests, by_impi, bootstraps;
	char authorization[DIGEST_HEADER_SIZE];
	char impi[GBA_NAME_SIZE], tmpi[GBA_NAME_SIZE], btid[GBA_NAME_SIZE];
	/* Of the last challenge or GPI. */
	uint8_t rand[AKA_RAND_LEN], autn[AKA_AUTN_LEN], ks[GBA_KS_LEN];
	struct aka_result result;

	struct akma_context akma;
	uint8_t file[KEYRING_FILE_MAX];
	size_t file_len;
};

/* What the device's wall clock shows, less the true date. */
extern int64_t sim_clock_error;

int64_t sim_date(void);

void sim_bsf_init(struct sim_bsf *bsf, struct sim_ue *ue);

/* These start and stop the UE as well. */
void sim_bsf_start(struct sim_bsf *bsf);
void sim_bsf_stop(struct sim_bsf *bsf, enum sim_stop how);

/* The key from the last challenge or GPI. */
void sim_bsf_naf_key(const struct sim_bsf *bsf, const struct gba_naf_id *id,
		     uint8_t key[GBA_KEY_LEN]);

/* Gives @gpi a new vector, and returns the length. */
size_t sim_bsf_push(struct sim_bsf *bsf, struct gpi *gpi,
		    uint8_t octets[GPI_MAX]);

#endif
