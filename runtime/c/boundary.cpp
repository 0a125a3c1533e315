#include "runtime/c/boundary.h"

#include <pthread.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <new>
#include <optional>
#include <string>

namespace ftgc::detail::c {
namespace {

constexpr std::size_t kMessageBytes = 1024;
// Far above any version's size, and far below most values that a forgotten struct_size would have.
constexpr std::size_t kLargestStruct = 4096;

FTGC_THREAD_LOCAL std::int8_t last_status = FTGC_OK;

// A key holds each thread's message, because a module that dlopen loads has little room for
// thread-locals.
std::optional<pthread_key_t> message_key() noexcept {
  static const auto key = []() -> std::optional<pthread_key_t> {
    pthread_key_t made{};
    if (pthread_key_create(&made, std::free) != 0) return std::nullopt;
    return made;
  }();
  return key;
}

char* this_thread_message() noexcept {
  const auto key = message_key();
  return key ? static_cast<char*>(pthread_getspecific(*key)) : nullptr;
}

ftgc_status record(ftgc_status status, const char* function, const char* cause) noexcept {
  last_status = static_cast<std::int8_t>(status);
  if (const auto key = message_key(); key && pthread_getspecific(*key) == nullptr) {
    void* buffer = std::malloc(kMessageBytes);
    if (pthread_setspecific(*key, buffer) != 0) std::free(buffer);
  }
  if (char* message = this_thread_message()) {
    std::snprintf(message, kMessageBytes, "%s: %s", function, cause);
  }
  return status;
}

}  // namespace

ftgc_status record_exception(const char* function) noexcept {
  try {
    throw;
  } catch (const Error& error) {
    return record(FTGC_ERROR_MISUSE, function, error.what());
  } catch (const std::bad_alloc&) {
    return record(FTGC_ERROR_NO_MEMORY, function, "out of memory, or at the heap limit");
  } catch (const std::exception& error) {
    return record(FTGC_ERROR_FAILED, function, error.what());
  } catch (...) {
    return record(FTGC_ERROR_FAILED, function, "a callback threw an exception");
  }
}

void refuse_null(std::string_view argument) { throw Error(std::string(argument) + " is null"); }

void check_flags(std::string_view argument, std::uint32_t flags, std::uint32_t known) {
  if (const std::uint32_t unknown = flags & ~known; unknown != 0) {
    throw Error(std::string(argument) + " has unknown bits: " + std::to_string(unknown));
  }
}

void check_struct_size(std::string_view name, std::size_t given, std::size_t our_size) {
  if (given < our_size || given > kLargestStruct) {
    throw Error(std::string(name) + "->struct_size is " + std::to_string(given) +
                "; set it to the sizeof the struct");
  }
}

void check_struct(std::string_view name, const void* given, std::size_t our_size) {
  const std::size_t size = *static_cast<const std::size_t*>(given);
  check_struct_size(name, size, our_size);
  const auto* bytes = static_cast<const char*>(given);
  if (std::any_of(bytes + our_size, bytes + size, [](char byte) { return byte != 0; })) {
    throw Error(std::string(name) + " sets a member that this version of ftgc does not have");
  }
}

}  // namespace ftgc::detail::c

using namespace ftgc::detail::c;

ftgc_status ftgc_last_error() { return last_status; }

const char* ftgc_last_error_message() {
  if (last_status == FTGC_OK) return "";
  const char* message = this_thread_message();
  return message != nullptr ? message : "a call failed, and there was no memory for its message";
}
