/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The contents of a card's files and answers: TS 102 221 and TS 31.102. These
 * return -1 for what is malformed.
 */
#ifndef BEST_USIM_FILES_H
#define BEST_USIM_FILES_H

#include "keys/suci.h"
#include "usim/usim.h"

#define AID_MAX 16

/* How the AID of every USIM starts: TS 101 220 Annex E. */
#define USIM_AID_PREFIX "\xa0\x00\x00\x00\x87\x10\x02"
#define USIM_AID_PREFIX_LEN (sizeof(USIM_AID_PREFIX) - 1)

#define SERVICE_PRIVACY 124
#define SERVICE_SUCI_ON_CARD 125

#define PIN_REFERENCE_DEFAULT 0x01

struct aid {
	uint8_t octets[AID_MAX];
	uint8_t len;
};

/* What SELECT says of a file. */
struct fcp {
	size_t size;
	uint8_t record_len, records; /* Both 0 unless it has records. */
	uint8_t pin_reference;
};

int files_fcp(const uint8_t *in, size_t len, struct fcp *fcp);

/* Whether a record of EF_DIR names a USIM. */
bool files_usim_aid(const uint8_t *in, size_t len, struct aid *aid);

/* The label in such a record. It is empty unless it is printable ASCII. */
void files_label(const uint8_t *in, size_t len, char label[USIM_LABEL_SIZE]);

int files_imsi(const uint8_t *in, size_t len, char imsi[IMSI_SIZE]);
void files_iccid(const uint8_t *in, size_t len, char iccid[ICCID_SIZE]);

/* Returns 2 or 3, or 0 if EF_AD does not say. */
unsigned int files_mnc_digits(const uint8_t *in, size_t len);
bool files_has_service(const uint8_t *in, size_t len, unsigned int service);
int files_routing(const uint8_t *in, size_t len, struct suci_home *home);

/*
 * Takes the first scheme in EF_SUCI_Calc_Info that we know. Returns 1, 0 if the
 * file lists none at all, or -1.
 */
int files_suci_scheme(const uint8_t *in, size_t len, struct suci_home *home);

/* The answer to GET IDENTITY. Returns the SUCI's length. */
int files_suci(const uint8_t *in, size_t len, uint8_t suci[AKA_SUCI_MAX]);

/* The answer to AUTHENTICATE. Returns USIM_OK or USIM_RESYNC. */
int files_answer(const uint8_t *in, size_t len, struct usim_answer *answer);

#endif
