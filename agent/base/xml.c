// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/xml.h"

#include <expat.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/utf8.h"
#include "base/wipe.h"

#define BLANKS " \t\r\n"
#define SEPARATOR '\n'

struct reading {
	XML_Parser parser;
	const char *problem;
	struct xml_node *root;
	unsigned int depth;
	struct level {
		struct xml_node *node, *last_child;
		size_t len;
	} levels[XML_DEPTH_MAX];
};

/* Prefixes let a short document stand for very many long names. */
static _Thread_local size_t budget;

static void *budget_realloc(void *old, size_t size)
{
	if (size > budget)
		return NULL;
	budget -= size;
	return wiping_realloc(old, size);
}

static void *budget_malloc(size_t size)
{
	return budget_realloc(NULL, size);
}

static void stop(struct reading *reading, const char *problem)
{
	reading->problem = problem;
	XML_StopParser(reading->parser, XML_FALSE);
}

/* The node, its attributes and all their names are one allocation. */
static struct xml_node *node_new(const char *name, const char **attributes)
{
	size_t size = sizeof(struct xml_node) + strlen(name) + 1, count, i;
	struct xml_node *node;
	char *at, *separator;

	for (count = 0; attributes[count]; count++)
		size += strlen(attributes[count]) + 1;
	node = budget_malloc(size + (count + 1) * sizeof(char *));
	if (!node)
		return NULL;
	*node = (struct xml_node){ .attributes = (char **)(node + 1) };
	at = (char *)(node->attributes + count + 1);
	for (i = 0; i < count; i++) {
		node->attributes[i] = at;
		at = stpcpy(at, attributes[i]) + 1;
	}
	node->attributes[count] = NULL;
	memcpy(at, name, strlen(name) + 1);
	separator = strrchr(at, SEPARATOR);
	node->space = separator ? at : "";
	node->name = separator ? separator + 1 : at;
	if (separator)
		*separator = '\0';
	node->text = calloc(1, 1);
	if (node->text)
		return node;
	wiping_free(node);
	return NULL;
}

static void on_start(void *arg, const char *name, const char **attributes)
{
	struct reading *reading = arg;
	struct xml_node *node;
	struct level *parent;

	if (reading->problem)
		return;
	if (reading->depth == XML_DEPTH_MAX) {
		stop(reading, "it is nested too deeply");
		return;
	}
	node = node_new(name, attributes);
	if (!node) {
		stop(reading, "it takes too much memory");
		return;
	}
	if (reading->depth) {
		parent = &reading->levels[reading->depth - 1];
		if (parent->last_child)
			parent->last_child->next = node;
		else
			parent->node->child = node;
		parent->last_child = node;
	} else {
		reading->root = node;
	}
	reading->levels[reading->depth++] = (struct level){ .node = node };
}

static void on_text(void *arg, const char *text, int len)
{
	struct reading *reading = arg;
	struct level *level;
	char *grown;

	if (reading->problem || !reading->depth)
		return;
	level = &reading->levels[reading->depth - 1];
	grown = wiping_realloc(level->node->text, level->len + len + 1);
	if (!grown) {
		stop(reading, "out of memory");
		return;
	}
	memcpy(grown + level->len, text, len);
	level->len += len;
	grown[level->len] = '\0';
	level->node->text = grown;
}

static void on_end(void *arg, const char *name)
{
	struct reading *reading = arg;
	size_t skip, len;
	char *text;

	if (reading->problem)
		return;
	text = reading->levels[--reading->depth].node->text;
	skip = strspn(text, BLANKS);
	len = strlen(text + skip);
	while (len && strchr(BLANKS, text[skip + len - 1]))
		len--;
	memmove(text, text + skip, len);
	text[len] = '\0';
}

static void on_doctype(void *arg, const char *name, const char *system_id,
		       const char *public_id, int has_subset)
{
	stop(arg, "a document type or entity is not allowed");
}

struct xml_node *xml_read(const char *text, size_t len, struct error *err)
{
	static const XML_Memory_Handling_Suite memory = { budget_malloc,
							  budget_realloc,
							  wiping_free };
	static const char separator[] = { SEPARATOR, '\0' };
	struct reading reading = {};

	if (len > XML_SIZE_MAX) {
		error_set(err, "XML has at most %d octets", XML_SIZE_MAX);
		return NULL;
	}
	budget = XML_MEMORY_MAX;
	reading.parser = XML_ParserCreate_MM(NULL, &memory, separator);
	if (!reading.parser) {
		error_set(err, "out of memory");
		return NULL;
	}
	XML_SetUserData(reading.parser, &reading);
	XML_SetElementHandler(reading.parser, on_start, on_end);
	XML_SetCharacterDataHandler(reading.parser, on_text);
	XML_SetStartDoctypeDeclHandler(reading.parser, on_doctype);
	if (XML_Parse(reading.parser, text, (int)len, XML_TRUE) !=
	    XML_STATUS_OK) {
		error_set(err, "bad XML in line %lu: %s",
			  (unsigned long)
				  XML_GetCurrentLineNumber(reading.parser),
			  reading.problem ?:
					    XML_ErrorString(
						    XML_GetErrorCode(reading.parser)));
		xml_free(reading.root);
		reading.root = NULL;
	}
	XML_ParserFree(reading.parser);
	return reading.root;
}

void xml_free(struct xml_node *node)
{
	struct xml_node *next;

	for (; node; node = next) {
		/* A first child goes ahead of its parent, which takes the rest. */
		if (node->child) {
			next = node->child;
			node->child = next->next;
			next->next = node;
			continue;
		}
		next = node->next;
		wiping_free(node->text);
		wiping_free(node);
	}
}

const struct xml_node *xml_child(const struct xml_node *parent,
				 const char *name)
{
	const struct xml_node *node;

	for (node = parent->child; node; node = node->next) {
		if (!strcmp(node->name, name) &&
		    !strcmp(node->space, parent->space))
			break;
	}
	return node;
}

const char *xml_attribute(const struct xml_node *node, const char *name)
{
	for (char **pair = node->attributes; *pair; pair += 2) {
		if (!strcmp(pair[0], name))
			return pair[1];
	}
	return NULL;
}

static void put_octets(struct xml_writer *writer, const char *text, size_t len)
{
	char *grown = NULL;

	if (!writer->failed && len <= XML_SIZE_MAX - writer->len)
		grown = wiping_realloc(writer->text, writer->len + len + 1);
	if (!grown) {
		writer->failed = true;
		return;
	}
	memcpy(grown + writer->len, text, len);
	writer->len += len;
	grown[writer->len] = '\0';
	writer->text = grown;
}

static void put_raw(struct xml_writer *writer, const char *text)
{
	put_octets(writer, text, strlen(text));
}

static void put_escaped(struct xml_writer *writer, const char *text)
{
	static const char *const entities[] = { "&amp;", "&lt;", "&gt;",
						"&quot;" };
	static const char specials[] = "&<>\"";
	const char *special;
	size_t len;

	for (; *text && !writer->failed; text += len) {
		special = strchr(specials, *text);
		len = utf8_printable_char(text);

		/* XML also lacks U+FFFE and U+FFFF. */
		if (!len || !strncmp(text, "\xef\xbf\xbe", 3) ||
		    !strncmp(text, "\xef\xbf\xbf", 3))
			writer->failed = true;
		else if (special)
			put_raw(writer, entities[special - specials]);
		else
			put_octets(writer, text, len);
	}
}

static void close_tag(struct xml_writer *writer)
{
	if (writer->in_tag)
		put_raw(writer, ">");
	writer->in_tag = false;
}

void xml_begin(struct xml_writer *writer, const char *name)
{
	if (writer->depth == XML_DEPTH_MAX) {
		writer->failed = true;
		return;
	}
	if (!writer->len)
		put_raw(writer, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
	close_tag(writer);
	put_raw(writer, "<");
	put_raw(writer, name);
	writer->open[writer->depth++] = name;
	writer->in_tag = true;
}

void xml_put_attribute(struct xml_writer *writer, const char *name,
		       const char *value)
{
	writer->failed |= !writer->in_tag;
	put_raw(writer, " ");
	put_raw(writer, name);
	put_raw(writer, "=\"");
	put_escaped(writer, value);
	put_raw(writer, "\"");
}

void xml_put_text(struct xml_writer *writer, const char *text)
{
	close_tag(writer);
	put_escaped(writer, text);
}

void xml_end(struct xml_writer *writer)
{
	if (!writer->depth) {
		writer->failed = true;
		return;
	}
	close_tag(writer);
	put_raw(writer, "</");
	put_raw(writer, writer->open[--writer->depth]);
	put_raw(writer, writer->depth ? ">" : ">\n");
}

void xml_put(struct xml_writer *writer, const char *name, const char *text)
{
	xml_begin(writer, name);
	xml_put_text(writer, text);
	xml_end(writer);
}

void xml_writer_free(struct xml_writer *writer)
{
	wiping_free(writer->text);
	*writer = (struct xml_writer){};
}
