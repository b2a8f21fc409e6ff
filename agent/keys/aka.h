/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The sizes and methods of AKA, which the card and the network share. */
#ifndef BEST_KEYS_AKA_H
#define BEST_KEYS_AKA_H

#define AKA_RAND_LEN 16
#define AKA_AUTN_LEN 16
#define AKA_AUTS_LEN 14
#define AKA_SQN_LEN 6
#define AKA_KEY_LEN 16
#define AKA_RES_MAX 16
#define AKA_ROOT_LEN 32
#define AKA_PLMN_LEN 3
#define AKA_AMF_LEN 2
#define AKA_MAC_LEN 8

#define AKA_SQN_MAX 0xffffffffffffULL

/* TS 33.401 6.1.1: set in vectors that are made for EPS or 5G. */
#define AKA_AMF_SEPARATION 0x8000

/* The longest SUCI that is accepted: TS 24.501 9.11.3.4, from octet 4. */
#define AKA_SUCI_MAX 64

/* Room for an IMSI as text, with its terminator. */
#define IMSI_SIZE 16

/* These numbers are stored with sessions: only ever add to them. */
enum aka_method {
	AKA_UMTS,
	AKA_EPS,
	AKA_5G,
	AKA_EAP_PRIME,
};

#endif
