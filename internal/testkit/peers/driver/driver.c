/* Runs libfwnt and wimlib for package peers. Both are loaded at run time, so
 * their headers are not needed.
 *
 * usage: driver fwnt FUNCTION | driver wimlib TYPE MAX_SIZE
 *
 * A request is three 32-bit numbers (operation, plain size, data size) and the
 * data. A reply is a 32-bit size, negative for a refusal, and that many bytes.
 */
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { COMPRESS, DECOMPRESS, TIME };
enum { SLACK = 4096 };

struct unit {
	uint8_t *data;
	size_t size, plain_size;
};

static int (*fwnt_decompress)(const uint8_t *, size_t, uint8_t *, size_t *, void **);
static int (*wimlib_decompress)(const void *, size_t, void *, size_t, void *);
static size_t (*wimlib_compress)(const void *, size_t, void *, size_t, void *);
static void *compressor, *decompressor;

static void *need(void *p, const char *what)
{
	if (!p) {
		fprintf(stderr, "cannot get %s\n", what);
		exit(1);
	}
	return p;
}

static void *symbol(const char *library, const char *name)
{
	return need(dlsym(need(dlopen(library, RTLD_NOW), library), name), name);
}

static void load_wimlib(int type, size_t max_size)
{
	const char *library = "libwim.so.15";
	int (*create_compressor)(int, size_t, unsigned, void **) = symbol(library, "wimlib_create_compressor");
	int (*create_decompressor)(int, size_t, void **) = symbol(library, "wimlib_create_decompressor");

	wimlib_compress = symbol(library, "wimlib_compress");
	wimlib_decompress = symbol(library, "wimlib_decompress");
	create_compressor(type, max_size, 0, &compressor);
	create_decompressor(type, max_size, &decompressor);
	need(compressor, "a compressor");
	need(decompressor, "a decompressor");
}

static int32_t decompress(const struct unit *u, uint8_t *out)
{
	size_t size = u->plain_size;

	if (fwnt_decompress)
		return fwnt_decompress(u->data, u->size, out, &size, NULL) == 1 ? (int32_t)size : -1;
	return wimlib_decompress(u->data, u->size, out, size, decompressor) == 0 ? (int32_t)size : -1;
}

static int64_t nanoseconds(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1000000000LL + t.tv_nsec;
}

static void reply(const void *data, int32_t size)
{
	fwrite(&size, sizeof size, 1, stdout);
	if (size > 0)
		fwrite(data, 1, size, stdout);
	fflush(stdout);
}

int main(int argc, char **argv)
{
	struct unit *kept = NULL;
	size_t count = 0, room = 0;
	uint8_t *out = NULL;
	uint32_t request[3];

	if (argc == 3 && strcmp(argv[1], "fwnt") == 0)
		fwnt_decompress = symbol("libfwnt.so.1", argv[2]);
	else if (argc == 4)
		load_wimlib(atoi(argv[2]), atoi(argv[3]));
	else
		return 2;
	reply(NULL, 0);

	while (fread(request, sizeof request, 1, stdin) == 1) {
		struct unit u = {need(calloc(request[2] + 1, 1), "memory"), request[2], request[1]};

		if (fread(u.data, 1, u.size, stdin) != u.size)
			return 1;
		if (2 * u.plain_size + SLACK > room) {
			room = 2 * u.plain_size + SLACK;
			out = need(realloc(out, room), "memory");
		}
		if (request[0] == DECOMPRESS) {
			kept = need(realloc(kept, (count + 1) * sizeof u), "memory");
			kept[count++] = u;
			reply(out, decompress(&u, out));
			continue;
		}
		if (request[0] == COMPRESS) {
			size_t size = compressor ? wimlib_compress(u.data, u.size, out, room, compressor) : 0;

			reply(out, size ? (int32_t)size : -1);
		} else {
			int64_t elapsed = -nanoseconds();

			for (size_t i = 0; i < count; i++)
				decompress(&kept[i], out);
			elapsed += nanoseconds();
			reply(&elapsed, sizeof elapsed);
		}
		free(u.data);
	}
	return 0;
}
