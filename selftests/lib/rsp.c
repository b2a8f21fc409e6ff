// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "rsp.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FIELDS_MAX 64

struct field {
	const char *name;
	const char *value;
};

struct rsp {
	char *name;
	char *text;
	char *unread;
	unsigned int lines_read;
	unsigned int line;
	unsigned int records;
	unsigned int field_count;
	struct field fields[FIELDS_MAX];
};

__attribute__((noreturn, format(printf, 1, 2))) static void
die(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
	abort();
}

struct rsp *rsp_from_text(const char *name, const char *text)
{
	struct rsp *rsp = calloc(1, sizeof(*rsp));

	if (!rsp)
		die("%s: out of memory", name);
	rsp->name = strdup(name);
	rsp->text = strdup(text);
	if (!rsp->name || !rsp->text)
		die("%s: out of memory", name);
	rsp->unread = rsp->text;
	return rsp;
}

struct rsp *rsp_open(const char *name)
{
	const char *shared = getenv("BEST_SHARED");
	char path[PATH_MAX], *text = NULL;
	struct rsp *rsp;
	size_t size = 0;
	FILE *file;

	if (!shared || !*shared)
		shared = "../shared";
	snprintf(path, sizeof(path), "%s/vectors", shared);
	if (access(path, F_OK) && errno == ENOENT)
		return NULL;

	snprintf(path, sizeof(path), "%s/vectors/%s.rsp", shared, name);
	file = fopen(path, "re");
	if (!file)
		die("%s: %s", path, strerror(errno));
	if (getdelim(&text, &size, '\0', file) < 0 || !feof(file))
		die("%s: not a readable text file", path);
	fclose(file);
	rsp = rsp_from_text(path, text);
	free(text);
	return rsp;
}

void rsp_close(struct rsp *rsp)
{
	if (!rsp)
		return;
	free(rsp->name);
	free(rsp->text);
	free(rsp);
}

static char *trim(char *text)
{
	char *end = text + strlen(text);

	while (end > text && isspace((unsigned char)end[-1]))
		*--end = '\0';
	return text + strspn(text, " \t");
}

static void add_field(struct rsp *rsp, char *line)
{
	char *equals = strchr(line, '=');
	struct field field;

	if (!equals)
		die("%s:%u: expected NAME = value", rsp->name, rsp->lines_read);
	*equals = '\0';
	field.name = trim(line);
	field.value = trim(equals + 1);
	if (rsp->field_count == FIELDS_MAX || rsp_has(rsp, field.name))
		die("%s:%u: %s is repeated, or one field too many", rsp->name,
		    rsp->lines_read, field.name);
	if (!rsp->field_count)
		rsp->line = rsp->lines_read;
	rsp->fields[rsp->field_count++] = field;
}

bool rsp_next(struct rsp *rsp)
{
	rsp->field_count = 0;
	while (rsp->unread) {
		char *line = trim(strsep(&rsp->unread, "\n"));

		rsp->lines_read++;
		if (!*line && rsp->field_count)
			break;
		if (*line && *line != '#')
			add_field(rsp, line);
	}
	if (rsp->field_count)
		rsp->records++;
	if (!rsp->records)
		die("%s: no records", rsp->name);
	return rsp->field_count > 0;
}

unsigned int rsp_count(const struct rsp *rsp)
{
	return rsp->records;
}

unsigned int rsp_line(const struct rsp *rsp)
{
	return rsp->line;
}

static const char *find(const struct rsp *rsp, const char *field)
{
	for (unsigned int i = 0; i < rsp->field_count; i++)
		if (!strcmp(rsp->fields[i].name, field))
			return rsp->fields[i].value;
	return NULL;
}

bool rsp_has(const struct rsp *rsp, const char *field)
{
	return find(rsp, field) != NULL;
}

const char *rsp_text(const struct rsp *rsp, const char *field)
{
	const char *value = find(rsp, field);

	if (!value)
		die("%s:%u: the record has no %s", rsp->name, rsp->line, field);
	return value;
}

static uint64_t number(const struct rsp *rsp, const char *field, int base)
{
	const char *text = rsp_text(rsp, field);
	uint64_t value;
	char *end;

	errno = 0;
	value = strtoull(text, &end, base);
	if (errno || *end || !isxdigit((unsigned char)*text))
		die("%s:%u: %s is not a number in base %d", rsp->name,
		    rsp->line, field, base);
	return value;
}

uint64_t rsp_decimal(const struct rsp *rsp, const char *field)
{
	return number(rsp, field, 10);
}

uint64_t rsp_hex_number(const struct rsp *rsp, const char *field)
{
	return number(rsp, field, 16);
}

static bool is_hex(const char *hex, size_t size)
{
	size_t digits = strspn(hex, "0123456789abcdefABCDEF");

	return !hex[digits] && digits % 2 == 0 && digits / 2 <= size;
}

static uint8_t octet_at(const char *hex, size_t i)
{
	const char pair[] = { hex[2 * i], hex[2 * i + 1], '\0' };

	return (uint8_t)strtoul(pair, NULL, 16);
}

size_t rsp_unhex(const char *hex, uint8_t *out, size_t size)
{
	size_t len = strlen(hex) / 2;

	if (!is_hex(hex, size))
		die("\"%s\" is not up to %zu octets in hex", hex, size);
	for (size_t i = 0; i < len; i++)
		out[i] = octet_at(hex, i);
	return len;
}

size_t rsp_hex(const struct rsp *rsp, const char *field, uint8_t *out,
	       size_t size)
{
	const char *hex = rsp_text(rsp, field);

	if (!is_hex(hex, size))
		die("%s:%u: %s is not up to %zu octets in hex", rsp->name,
		    rsp->line, field, size);
	return rsp_unhex(hex, out, size);
}

void rsp_hex_exact(const struct rsp *rsp, const char *field, uint8_t *out,
		   size_t len)
{
	if (rsp_hex(rsp, field, out, len) != len)
		die("%s:%u: %s has fewer than %zu octets", rsp->name, rsp->line,
		    field, len);
}

bool rsp_matches(const struct rsp *rsp, const char *field, const void *octets,
		 size_t len)
{
	const char *hex = rsp_text(rsp, field);
	bool same = is_hex(hex, len) && strlen(hex) == 2 * len;
	const uint8_t *got = octets;

	for (size_t i = 0; same && i < len; i++)
		same = octet_at(hex, i) == got[i];
	if (same)
		return true;

	fprintf(stderr, "# %s:%u: %s differs\n#   expected %s\n#   got      ",
		rsp->name, rsp->line, field, hex);
	for (size_t i = 0; i < len; i++)
		fprintf(stderr, "%02x", got[i]);
	fputc('\n', stderr);
	return false;
}
