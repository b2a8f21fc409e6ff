/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A physical card: what a transport provides, and what it may use. All blocks. */
#ifndef BEST_USIM_UICC_H
#define BEST_USIM_UICC_H

#include "usim/apdu.h"
#include "usim/files.h"
#include "usim/pin.h"

#define FILE_DIR 0x2f00
#define FILE_ICCID 0x2fe2
#define FILE_IMSI 0x6f07
#define FILE_UST 0x6f38

struct uicc;

struct uicc_ops {
	/*
	 * Takes the card and selects its USIM, which it first looks for if @aid
	 * is empty. @end follows, whatever this returns.
	 */
	int (*begin)(struct uicc *uicc, struct error *err);
	void (*end)(struct uicc *uicc);
	/* Optional. Returns false if there is none. */
	bool (*network)(struct uicc *uicc, uint8_t plmn[AKA_PLMN_LEN]);
	void (*free)(struct uicc *uicc);
};

struct uicc {
	const struct uicc_ops *ops;
	struct apdu_link link;
	struct pin_keeper pin;
	bool describe; /* Then looking for the USIM also reads @iccid. */

	struct aid aid;
	char label[USIM_LABEL_SIZE];
	uint8_t pin_reference;
	bool restarted; /* The transport has seen a reset or another card. */
	char iccid[ICCID_SIZE];
	char access[USIM_ACCESS_SIZE];
};

/* These return as apdu_run(). The second reads a whole transparent file. */
int uicc_select(struct uicc *uicc, uint16_t file, struct fcp *fcp,
		struct error *err);
int uicc_read(struct uicc *uicc, uint16_t file, struct apdu_data *out,
	      struct error *err);

/* Sets @aid and @label from EF_DIR. */
int uicc_find_usim(struct uicc *uicc, struct error *err);
int uicc_select_usim(struct uicc *uicc, struct error *err);

/* Returns how many wrong PINs would block the card, or PIN_TRIES_UNKNOWN. */
int uicc_pin_tries(struct uicc *uicc);
int uicc_unlock(struct uicc *uicc, struct error *err);

/* The USIM on that card. It takes @uicc, also on failure. */
struct usim *uicc_usim_open(struct event_base *base, struct uicc *uicc,
			    const char *state_dir,
			    const struct usim_options *options,
			    struct error *err);

#endif
