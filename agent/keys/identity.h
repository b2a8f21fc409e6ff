/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * IMSIs and PLMNs, as text and as octets. Malformed input gives -EINVAL and
 * leaves the output as it was.
 */
#ifndef BEST_KEYS_IDENTITY_H
#define BEST_KEYS_IDENTITY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "keys/aka.h"

#define IDENTITY_IMSI_MIN 6
#define IDENTITY_IMSI_LEN 8
#define IDENTITY_PLMN_SIZE sizeof("001-001")
#define IDENTITY_NETWORK_NAME_SIZE sizeof("5G:mnc001.mcc001.3gppnetwork.org")

/* An IMSI is 6 to 15 decimal digits. */
bool identity_imsi_valid(const char *imsi);

/* The octets are those of the IMSI TLV: bytes 2 to 9 of EF_IMSI. */
int identity_imsi_encode(const char *imsi, uint8_t out[IDENTITY_IMSI_LEN]);

/* Trailing octets that hold only filler may be left out. */
int identity_imsi_decode(const uint8_t *in, size_t len, char imsi[IMSI_SIZE]);

/* The home PLMN. An IMSI does not show whether its MNC has 2 or 3 digits. */
int identity_imsi_plmn(const char *imsi, unsigned int mnc_digits,
		       uint8_t plmn[AKA_PLMN_LEN]);

bool identity_plmn_valid(const uint8_t plmn[AKA_PLMN_LEN]);

/* The text is MCC-MNC; 001-01 and 001-001 are different networks. */
int identity_plmn_encode(const char *text, uint8_t plmn[AKA_PLMN_LEN]);
int identity_plmn_decode(const uint8_t plmn[AKA_PLMN_LEN],
			 char text[IDENTITY_PLMN_SIZE]);

/* The serving network name of TS 24.501 9.12.1. */
int identity_network_name(const uint8_t plmn[AKA_PLMN_LEN],
			  char name[IDENTITY_NETWORK_NAME_SIZE]);

#endif
