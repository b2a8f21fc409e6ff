/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* All that the keyring has of the world, beyond the UE's runtime and card. */
#ifndef BEST_UE_KEYRING_PLATFORM_H
#define BEST_UE_KEYRING_PLATFORM_H

#include "keys/suci.h"
#include "ue/keyring.h"

#define KEYRING_BOOT_LEN 36
#define KEYRING_FILE_MAX 65536

struct error;

/* The BSF's response. A header that it lacks is NULL. */
struct ub_response {
	int status; /* 0 if there was none. */
	const char *why;
	bool timed_out;
	const char *challenge, *info, *server, *date;
	const char *body;
	size_t body_len;
};

/* What the last primary authentication left. Wipe it after use. */
struct akma_context {
	char imsi[IMSI_SIZE];
	uint8_t kausf[AKMA_KEY_LEN];
	char routing[SUCI_ROUTING_SIZE];
	char realm[GBA_FQDN_SIZE]; /* Empty for the home network's. */
};

/*
 * One operation runs at a time. It copies its arguments, and unless it returns
 * -1 it later calls the function that is named beside it.
 */
struct keyring_platform {
	/* keyring_bsf_answered() */
	int (*ask_bsf)(struct keyring_platform *platform, const char *url,
		       const char *authorization, struct error *err);
	/* keyring_kausf_read() */
	int (*read_kausf)(struct keyring_platform *platform, struct error *err);
	/* keyring_saved() */
	int (*save)(struct keyring_platform *platform, const uint8_t *octets,
		    size_t len, struct error *err);

	/* The BSF is not needed for now. This calls nothing back. */
	void (*hang_up)(struct keyring_platform *platform);

	/* In seconds since 1970. It may be wrong, and it may step. */
	int64_t (*wall_clock)(void);
	/* Equal for as long as the timers' clock runs on. Zeros if unknown. */
	uint8_t boot[KEYRING_BOOT_LEN];
};

/* @why is NULL after success. */
void keyring_bsf_answered(struct keyring *keyring,
			  const struct ub_response *response);
void keyring_kausf_read(struct keyring *keyring,
			const struct akma_context *context, const char *why);
void keyring_saved(struct keyring *keyring, const char *why);

/* Gives @ue its keyring. Free that first; no request is then answered. */
struct keyring *keyring_new(struct ue *ue, struct keyring_platform *platform);
void keyring_free(struct keyring *keyring);

/* The stored form. A failure to read it leaves the keyring empty. */
int keyring_load(struct keyring *keyring, const uint8_t *octets, size_t len,
		 struct error *err);

/* Returns the length, or 0 on failure. */
size_t keyring_dump(struct keyring *keyring, uint8_t octets[KEYRING_FILE_MAX]);

/* Whether it has no key, and no change that is still to be saved. */
bool keyring_is_blank(const struct keyring *keyring);

#endif
