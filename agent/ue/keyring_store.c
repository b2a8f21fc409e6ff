// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The SAs and their lifetimes. The network states an expiry by the calendar,
 * which becomes a deadline on the timers' clock as soon as the date is known.
 * From then on no step of the wall clock moves it.
 */
#include <errno.h>
#include <stdlib.h>

#include "base/wipe.h"
#include "ue/keyring_internal.h"

/* The start of 2024. A clock that shows less has not been set. */
#define EARLIEST_DATE 1704067200

#define SAS_PER_NAF 4

static const unsigned int most_of_kind[SA_KINDS] = {
	[SA_KS] = 1,	[SA_GBA] = 4,	     [SA_AKMA] = 4,
	[SA_PUSH] = 64, [SA_INCOMPLETE] = 4, [SA_SPENT] = 16,
};

int64_t keyring_wall_clock(const struct keyring *keyring)
{
	int64_t wall = keyring->platform->wall_clock();

	return keyring_settings(keyring)->trust_clock && wall >= EARLIEST_DATE ?
		       wall :
		       0;
}

int64_t keyring_date(const struct keyring *keyring)
{
	if (keyring->has_bsf_time)
		return (keyring->bsf_time + (int64_t)keyring_now(keyring)) /
		       1000;
	return keyring_wall_clock(keyring);
}

/* Moves the deadline, but never to a later time. */
static void apply_date(struct sa *sa, uint64_t now, int64_t date)
{
	int64_t left = sa->expiry - (date ?: EARLIEST_DATE);
	uint64_t deadline = left > 0 ? now + SECONDS(left) : now;

	if (deadline < sa->held.deadline)
		sa->held.deadline = deadline;
	sa->dated = date;
}

bool sa_set_deadline(const struct keyring *keyring, struct sa *sa, int64_t date)
{
	uint64_t now = keyring_now(keyring);

	sa->held.deadline = now + keyring_settings(keyring)->max_lifetime;
	apply_date(sa, now, date);
	return sa->held.deadline > now;
}

void sas_remove(struct keyring *keyring, struct sa *sa)
{
	struct sa **link = &keyring->sas;

	while (*link != sa)
		link = &(*link)->next;
	*link = sa->next;
	wiping_free(sa);
	keyring->dirty = true;
}

void sas_clear(struct keyring *keyring)
{
	while (keyring->sas)
		sas_remove(keyring, keyring->sas);
	if (keyring->tmpi[0])
		keyring->dirty = true;
	keyring->tmpi[0] = '\0';
}

void sas_expire(struct keyring *keyring)
{
	int64_t date = keyring_date(keyring);
	uint64_t now = keyring_now(keyring);
	struct sa *sa, *next;

	for (sa = keyring->sas; sa; sa = next) {
		next = sa->next;
		if (date && sa->expiry && !sa->dated)
			apply_date(sa, now, date);
		if (sa->held.deadline <= now)
			sas_remove(keyring, sa);
	}
}

void sas_forget_card_ks(struct keyring *keyring)
{
	struct sa *sa, *next;

	for (sa = keyring->sas; sa; sa = next) {
		next = sa->next;
		if (sa->on_card &&
		    (sa->kind == SA_KS || sa->kind == SA_INCOMPLETE))
			sas_remove(keyring, sa);
	}
}

/* A NAF cannot get round its limit by varying its Ua identifier or case. */
static bool same_naf(const struct sa *a, const struct sa *b)
{
	char one[GBA_FQDN_SIZE], other[GBA_FQDN_SIZE];

	return a->kind == SA_PUSH &&
	       !strcasecmp(gba_naf_id_fqdn(&a->held.naf_id, one),
			   gba_naf_id_fqdn(&b->held.naf_id, other));
}

bool sas_add(struct keyring *keyring, const struct sa *sa)
{
	struct sa *added = malloc(sizeof(*added)), *old, *next;
	unsigned int of_kind = 1, of_naf = 1;

	if (!added) {
		keyring_fail(keyring, ENOMEM, "bestd is out of memory");
		return false;
	}
	*added = *sa;
	added->next = keyring->sas;
	keyring->sas = added;
	keyring->dirty = true;
	for (old = added->next; old; old = next) {
		next = old->next;
		if (old->kind == sa->kind &&
		    ((same_naf(old, sa) && ++of_naf > SAS_PER_NAF) ||
		     ++of_kind > most_of_kind[sa->kind]))
			sas_remove(keyring, old);
	}
	return true;
}

struct sa *sas_find(const struct keyring *keyring, enum sa_kind kind,
		    const struct gba_naf_id *naf_id)
{
	struct sa *sa = keyring->sas;

	while (sa && (sa->kind != kind ||
		      (naf_id && !gba_naf_id_equal(&sa->held.naf_id, naf_id))))
		sa = sa->next;
	return sa;
}
