#include "alloc/private_library.h"

#include <absl/cleanup/cleanup.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <span>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace ftgc::detail {
namespace {

// Only the pages that are then edited are copied. Empty if it is no file, or an empty one.
std::span<char> map_privately(const std::string& path) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) throw std::runtime_error("it cannot be read");
  const absl::Cleanup closing = [file] { close(file); };
  struct stat status{};
  if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size == 0) return {};
  const auto bytes = static_cast<std::size_t>(status.st_size);
  void* start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
  if (start == MAP_FAILED) {
    throw std::runtime_error("it cannot be mapped: " + std::generic_category().message(errno));
  }
  return {static_cast<char*>(start), bytes};
}

template <class Record>
Record record_at(std::span<const char> image, std::size_t offset) {
  if (offset > image.size() || image.size() - offset < sizeof(Record)) {
    throw std::runtime_error("it is no 64-bit shared library");
  }
  Record record;
  std::memcpy(&record, &image[offset], sizeof record);
  return record;
}

// Calls edit(Elf64_Dyn&) for each entry of the dynamic section.
template <class Edit>
void edit_dynamic_section(std::span<char> image, Edit edit) {
  const auto file = record_at<Elf64_Ehdr>(image, 0);
  if (std::memcmp(image.data(), ELFMAG, SELFMAG) != 0 || file.e_ident[EI_CLASS] != ELFCLASS64) {
    throw std::runtime_error("it is no 64-bit shared library");
  }
  for (std::size_t index = 0; index < file.e_phnum; ++index) {
    const auto part = record_at<Elf64_Phdr>(image, file.e_phoff + index * sizeof(Elf64_Phdr));
    // The loader would map what a cut file lacks, and die on touching it.
    if (part.p_filesz != 0) record_at<char>(image, part.p_offset + part.p_filesz - 1);
    if (part.p_type != PT_DYNAMIC) continue;
    for (std::size_t at = part.p_offset; at < part.p_offset + part.p_filesz;
         at += sizeof(Elf64_Dyn)) {
      auto entry = record_at<Elf64_Dyn>(image, at);
      edit(entry);
      std::memcpy(&image[at], &entry, sizeof entry);
    }
  }
}

// A sanitizer's dlopen refuses RTLD_DEEPBIND, lest blocks pass between two allocators. None do.
void* open_deeply(const char* path) noexcept {
  void* own = nullptr;
  for (const char* name : {"libc.so.6", "libdl.so.2"}) {  // the second before glibc 2.34
    void* library = own == nullptr ? dlopen(name, RTLD_LAZY | RTLD_NOLOAD) : nullptr;
    if (library != nullptr) own = dlsym(library, "dlopen");
  }
  auto* open = own != nullptr ? reinterpret_cast<decltype(&dlopen)>(own) : &dlopen;
  return open(path, RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND);
}

// The loader takes a path that it has seen for the same library, though descriptors are reused.
std::string unused_path_to(int descriptor) {
  // Not by way of "self", which to a debugger is the debugger.
  std::array<char, 32> process{};
  if (readlink("/proc/self", process.data(), process.size() - 1) < 0) process = {};
  std::string folder = std::string("/proc/") + process.data() + "/fd/";
  for (;;) {
    folder += "./";
    std::string path = folder + std::to_string(descriptor);
    void* namesake = dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD);
    if (namesake == nullptr) return path;
    dlclose(namesake);
  }
}

// Writes the image to the file and loads it. Null, with the reason, if either fails.
void* load_through(int descriptor, const std::string& path, std::string_view image,
                   std::string& failure) {
  while (!image.empty()) {
    const ssize_t written = descriptor >= 0 ? write(descriptor, image.data(), image.size()) : -1;
    if (written < 0 && errno != EINTR) {
      failure = std::generic_category().message(errno);
      return nullptr;
    }
    if (written > 0) image.remove_prefix(static_cast<std::size_t>(written));
  }
  void* handle = open_deeply(path.c_str());
  if (handle == nullptr) failure = dlerror();
  return handle;
}

}  // namespace

PrivateLibrary::PrivateLibrary(const std::string& path) : path_(path) {
  const std::span<char> image = map_privately(path);
  const absl::Cleanup unmapping = [image] { munmap(image.data(), image.size()); };
  edit_dynamic_section(image, [this](Elf64_Dyn& entry) {
    // By that name the loader would hand the copy to whoever next asks for the library.
    if (entry.d_tag == DT_SONAME) entry.d_tag = DT_SYMBOLIC;
    if (entry.d_tag == DT_INIT_ARRAY) constructors_offset_ = entry.d_un.d_ptr;
    if (entry.d_tag == DT_INIT_ARRAYSZ) {
      constructor_count_ = std::exchange(entry.d_un.d_val, 0) / sizeof(void*);
    }
  });
  load({image.data(), image.size()});
}

void PrivateLibrary::load(std::string_view image) {
  rlimit file_size{};
  if (getrlimit(RLIMIT_FSIZE, &file_size) == 0 && file_size.rlim_cur < image.size()) {
    throw std::runtime_error("`ulimit -f` allows no copy of it");  // and a signal would say so
  }
  std::string in_memory;
  const int memory = memfd_create("ftgc-mimalloc", MFD_CLOEXEC);
  const absl::Cleanup closing = [memory] {
    if (memory >= 0) close(memory);
  };
  handle_ = load_through(memory, memory >= 0 ? unused_path_to(memory) : "", image, in_memory);
  if (handle_ != nullptr) return;

  const char* chosen = secure_getenv("TMPDIR");
  const std::string folder = chosen != nullptr && *chosen != '\0' ? chosen : "/tmp";
  std::string path = folder + "/ftgc-mimalloc-XXXXXX";
  std::string on_disk;
  const int file = mkostemp(path.data(), O_CLOEXEC);
  handle_ = load_through(file, path, image, on_disk);
  if (file >= 0) {
    unlink(path.c_str());
    close(file);
  }
  if (handle_ != nullptr) return;
  throw std::runtime_error("a copy of it loads neither from memory (" + in_memory + ") nor from " +
                           folder + " (" + on_disk + ")");
}

PrivateLibrary::~PrivateLibrary() {
  if (!started_) dlclose(handle_);
}

void* PrivateLibrary::find(const char* name) const noexcept { return dlsym(handle_, name); }

void PrivateLibrary::start() {
  link_map* map = nullptr;
  dlinfo(handle_, RTLD_DI_LINKMAP, static_cast<void*>(&map));
  // Debuggers find the code's symbols by this name, also in a core dump. The loader would match it
  // too, so it is spelled as nobody would ask for it. Another thread may be reading the old one.
  std::string path = path_.starts_with('/') ? path_ : std::filesystem::absolute(path_).string();
  if (char* name = strdup(path.insert(path.rfind('/'), "/./.").c_str())) {
    [[maybe_unused]] static char* volatile const kept = std::exchange(map->l_name, name);
  }
  started_ = true;
  using Constructor = void (*)();
  const auto* first = reinterpret_cast<const Constructor*>(map->l_addr + constructors_offset_);
  for (const Constructor constructor : std::span(first, constructor_count_)) constructor();
}

std::vector<std::string> library_folders() {
  std::vector<std::string> folders;
  void* program = dlopen(nullptr, RTLD_NOW);
  Dl_serinfo sizes{};
  if (program != nullptr && dlinfo(program, RTLD_DI_SERINFOSIZE, &sizes) == 0) {
    std::vector<Dl_serinfo> list(sizes.dls_size / sizeof sizes + 1, sizes);
    dlinfo(program, RTLD_DI_SERINFO, list.data());
    for (const Dl_serpath& folder : std::span(&list[0].dls_serpath[0], sizes.dls_cnt)) {
      folders.emplace_back(folder.dls_name);
    }
  }
  folders.emplace_back("/usr/local/lib");
  return folders;
}

}  // namespace ftgc::detail
