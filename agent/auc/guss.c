// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/guss.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/utf8.h"
#include "base/xml.h"

#define NAMESPACE "urn:3gpp:gba:GBAGUSSSchema-R9:2010-02"

static const char *const key_choices[USS_KEY_COUNT] = {
	[USS_KEY_ME] = "ME-based-key",
	[USS_KEY_UICC] = "UICC-based-key",
	[USS_KEY_BOTH] = "ME-UICC-based-keys",
};

static const struct xml_node *child(const struct xml_node *parent,
				    const char *name)
{
	return parent ? xml_child(parent, name) : NULL;
}

static const struct xml_node *sibling(const struct xml_node *node)
{
	const struct xml_node *next = node->next;

	while (next && (strcmp(next->name, node->name) != 0 ||
			strcmp(next->space, node->space) != 0))
		next = next->next;
	return next;
}

static int read_u32(const char *text, const char *what, uint32_t *value,
		    struct error *err)
{
	unsigned long long number = text ? strtoull(text, NULL, 10) : 0;

	if (!text || !*text || text[strspn(text, "0123456789")] ||
	    number > UINT32_MAX)
		return error_set(err, "%s must be a number below 2^32", what);
	*value = number;
	return 0;
}

static int keep(struct guss *guss, const char *text, const char *what,
		const char **kept, struct error *err)
{
	size_t size = strlen(text) + 1;

	if (size == 1 || !utf8_printable(text) ||
	    size > sizeof(guss->pool) - guss->pool_len)
		return error_set(err, "%s must be printable text", what);
	*kept = memcpy(guss->pool + guss->pool_len, text, size);
	guss->pool_len += size;
	return 0;
}

static int read_uss(struct guss *guss, const struct xml_node *node,
		    struct uss *uss, struct error *err)
{
	const char *group = xml_attribute(node, "nafGroup");
	const struct xml_node *item;

	if (read_u32(xml_attribute(node, "id"), "id", &uss->id, err) ||
	    read_u32(xml_attribute(node, "type"), "type", &uss->type, err) ||
	    (group && *group &&
	     keep(guss, group, "nafGroup", &uss->group, err)))
		return -1;
	for (item = child(child(node, "uids"), "uid"); item;
	     item = sibling(item)) {
		if (uss->uid_count == USS_UIDS_MAX)
			return error_set(err, "it has more than %d uids",
					 USS_UIDS_MAX);
		if (keep(guss, item->text, "a uid",
			 &uss->uids[uss->uid_count++], err))
			return -1;
	}
	if (!uss->uid_count)
		return error_set(err, "it has no uid");
	for (item = child(child(node, "flags"), "flag"); item;
	     item = sibling(item)) {
		if (uss->flag_count == USS_FLAGS_MAX)
			return error_set(err, "it has more than %d flags",
					 USS_FLAGS_MAX);
		if (read_u32(item->text, "a flag",
			     &uss->flags[uss->flag_count++], err))
			return -1;
	}
	item = child(child(node, "Extension"), "keyChoice");
	for (int i = USS_KEY_ME; item && i < USS_KEY_COUNT; i++) {
		if (!strcmp(item->text, key_choices[i]))
			uss->key_choice = i;
	}
	if (item && !uss->key_choice)
		return error_set(err, "keyChoice must be %s, %s or %s",
				 key_choices[USS_KEY_ME],
				 key_choices[USS_KEY_UICC],
				 key_choices[USS_KEY_BOTH]);
	return 0;
}

static int read_root(struct guss *guss, const struct xml_node *root,
		     struct error *err)
{
	const struct xml_node *info = child(root, "bsfInfo");
	const struct xml_node *node = child(info, "uiccType");

	if (strcmp(root->name, "guss") != 0)
		return error_set(err, "the root element is not guss");
	guss->gba_u = node && !strcmp(node->text, "GBA_U");
	if (node && !guss->gba_u && strcmp(node->text, "GBA") != 0)
		return error_set(err, "uiccType must be GBA or GBA_U");
	node = child(info, "lifeTime");
	if (node && read_u32(node->text, "lifeTime", &guss->lifetime, err))
		return -1;
	for (node = child(child(info, "Extension"), "securityFeatures"); node;
	     node = sibling(node))
		guss->gpl_u |= !strcmp(node->text, "GPL_U");
	for (node = child(child(root, "ussList"), "uss"); node;
	     node = sibling(node)) {
		if (guss->uss_count == GUSS_USS_MAX)
			return error_set(err, "there are more than %d USSs",
					 GUSS_USS_MAX);
		if (read_uss(guss, node, &guss->uss[guss->uss_count++], err))
			return error_prefix(err, "USS %u", guss->uss_count);
	}
	return 0;
}

int guss_read(struct guss *guss, const char *text, struct error *err)
{
	size_t len = strlen(text);
	struct xml_node *root;
	int ret;

	memset(guss, 0, sizeof(*guss));
	if (!len)
		return 0;
	if (len >= GUSS_SIZE)
		return error_set(err, "a GUSS has at most %d octets",
				 GUSS_SIZE - 1);
	root = xml_read(text, len, err);
	if (!root)
		return -1;
	ret = read_root(guss, root, err);
	xml_free(root);
	return ret;
}

static const char *decimal(char text[16], uint32_t value)
{
	snprintf(text, 16, "%u", value);
	return text;
}

static void put_extension(struct xml_writer *xml, const char *name,
			  const char *text)
{
	xml_begin(xml, "Extension");
	xml_put(xml, name, text);
	xml_end(xml);
}

static void put_uss(struct xml_writer *xml, const struct uss *uss)
{
	char number[16];

	xml_begin(xml, "uss");
	xml_put_attribute(xml, "id", decimal(number, uss->id));
	xml_put_attribute(xml, "type", decimal(number, uss->type));
	if (uss->group)
		xml_put_attribute(xml, "nafGroup", uss->group);
	xml_begin(xml, "uids");
	for (unsigned int i = 0; i < uss->uid_count; i++)
		xml_put(xml, "uid", uss->uids[i]);
	xml_end(xml);
	xml_begin(xml, "flags");
	for (unsigned int i = 0; i < uss->flag_count; i++)
		xml_put(xml, "flag", decimal(number, uss->flags[i]));
	xml_end(xml);
	if (uss->key_choice)
		put_extension(xml, "keyChoice", key_choices[uss->key_choice]);
	xml_end(xml);
}

/* The ussList is open. */
static int finish(struct xml_writer *xml, const struct guss *guss,
		  char text[GUSS_SIZE], struct error *err)
{
	int ret = 0;

	for (unsigned int i = 0; i < guss->uss_count; i++)
		put_uss(xml, &guss->uss[i]);
	while (xml->depth && !xml->failed)
		xml_end(xml);
	if (xml->failed || xml->len >= GUSS_SIZE)
		ret = error_set(
			err,
			"the GUSS is not printable text of at most %d octets",
			GUSS_SIZE - 1);
	else
		snprintf(text, GUSS_SIZE, "%.*s", (int)xml->len, xml->text);
	xml_writer_free(xml);
	return ret;
}

int guss_write(const struct guss *guss, const char *impi, char text[GUSS_SIZE],
	       struct error *err)
{
	struct xml_writer xml = {};
	char number[16];

	xml_begin(&xml, "guss");
	xml_put_attribute(&xml, "xmlns", NAMESPACE);
	if (impi)
		xml_put_attribute(&xml, "id", impi);
	xml_begin(&xml, "bsfInfo");
	xml_put(&xml, "uiccType", guss->gba_u ? "GBA_U" : "GBA");
	if (guss->lifetime)
		xml_put(&xml, "lifeTime", decimal(number, guss->lifetime));
	if (guss->gpl_u)
		put_extension(&xml, "securityFeatures", "GPL_U");
	xml_end(&xml);
	xml_begin(&xml, "ussList");
	return finish(&xml, guss, text, err);
}

int guss_write_list(const struct guss *guss, char text[GUSS_SIZE],
		    struct error *err)
{
	struct xml_writer xml = {};

	xml_begin(&xml, "ussList");
	xml_put_attribute(&xml, "xmlns", NAMESPACE);
	return finish(&xml, guss, text, err);
}
