// The workloads' node types as CPython extension types, written as a C module would write them.
#pragma once

#include <Python.h>

#include <cstddef>
#include <cstring>
#include <new>
#include <span>
#include <type_traits>
#include <utility>

namespace ftgc::bench::python {

struct Object {
  PyObject header;
};

// An owned reference. It is null when its bytes are zero.
template <class T>
class Owned {
 public:
  Owned() noexcept = default;
  explicit Owned(PyObject* adopted) noexcept : object_(adopted) {}
  Owned(const Owned& other) noexcept : object_(other.object_) { Py_XINCREF(object_); }
  Owned(Owned&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  ~Owned() { Py_XDECREF(object_); }

  Owned& operator=(const Owned& other) noexcept {  // NOLINT(*-self-assign*): retains first
    Py_XINCREF(other.object_);
    return replace(other.object_);
  }
  Owned& operator=(Owned&& other) noexcept {
    return replace(std::exchange(other.object_, nullptr));
  }
  Owned& operator=(std::nullptr_t) noexcept { return replace(nullptr); }

  [[nodiscard]] PyObject* get() const noexcept { return object_; }
  T* operator->() const noexcept { return reinterpret_cast<T*>(object_); }
  T& operator*() const noexcept { return *operator->(); }
  explicit operator bool() const noexcept { return object_ != nullptr; }

 private:
  Owned& replace(PyObject* object) noexcept {
    PyObject* old = std::exchange(object_, object);
    Py_XDECREF(old);
    return *this;
  }

  PyObject* object_ = nullptr;
};

// `until` calls `step` with each edge, and stops at the first result that is not zero.
template <auto... Members>
struct Edges {
  static int until(auto& node, const auto& step) {
    int result = 0;
    static_cast<void>((... || ((result = step(node.*Members)) != 0)));
    return result;
  }
};

struct Array {
  std::span<Owned<Array>> edges() {
    return {reinterpret_cast<Owned<Array>*>(this + 1), static_cast<std::size_t>(header.ob_size)};
  }

  struct Edges {
    static int until(Array& array, const auto& step) {
      for (Owned<Array>& edge : array.edges()) {
        if (const int result = step(edge)) return result;
      }
      return 0;
    }
  };

  PyVarObject header;
};

template <class T>
concept Container = requires { typename T::Edges; };

template <Container T>
int traverse(PyObject* self, visitproc visit, void* argument) {
  return T::Edges::until(*reinterpret_cast<T*>(self),
                         [&](auto& edge) { return edge ? visit(edge.get(), argument) : 0; });
}

template <Container T>
int clear(PyObject* self) {
  return T::Edges::until(*reinterpret_cast<T*>(self), [](auto& edge) {
    edge = nullptr;
    return 0;
  });
}

// With no trashcan, which would cost time: no workload drops a deep structure at once.
template <Container T>
void deallocate(PyObject* self) {
  PyObject_GC_UnTrack(self);
  clear<T>(self);
  PyObject_GC_Del(self);
}

// Each is listed before `main`, and readied when the interpreter starts, so `make` checks nothing.
struct ListedType {
  template <class T>
  explicit ListedType(std::in_place_type_t<T> /*node*/) noexcept
      : next(std::exchange(first, this)) {
    const PyVarObject header[] = {PyVarObject_HEAD_INIT(nullptr, 0)};
    type.ob_base = header[0];
    type.tp_name = "bench.Node";
    type.tp_basicsize = sizeof(T);
    type.tp_itemsize = std::is_same_v<T, Array> ? sizeof(Owned<Array>) : 0;
    type.tp_flags = Py_TPFLAGS_DEFAULT;
    if constexpr (Container<T>) {
      type.tp_flags |= Py_TPFLAGS_HAVE_GC;
      type.tp_traverse = traverse<T>;
      type.tp_clear = clear<T>;
      type.tp_dealloc = deallocate<T>;
    }
  }

  static inline ListedType* first = nullptr;
  ListedType* next;
  PyTypeObject type{};
};

template <class T>
inline ListedType listed_type{std::in_place_type<T>};

// Clears the `bytes` that follow the header, as the node types' constructors would.
template <class T>
Owned<T> finish(T* node, std::size_t bytes) {
  if (node == nullptr) throw std::bad_alloc();
  if constexpr (Container<T>) {
    std::memset(reinterpret_cast<char*>(node) + sizeof(node->header), 0, bytes);
    PyObject_GC_Track(node);
  }
  return Owned<T>(reinterpret_cast<PyObject*>(node));
}

template <class T>
Owned<T> make() {
  PyTypeObject* type = &listed_type<T>.type;
  return finish(Container<T> ? PyObject_GC_New(T, type) : PyObject_New(T, type),
                sizeof(T) - sizeof(PyObject));
}

inline Owned<Array> make_array(std::size_t edges) {
  return finish(PyObject_GC_NewVar(Array, &listed_type<Array>.type, static_cast<Py_ssize_t>(edges)),
                edges * sizeof(Owned<Array>));
}

}  // namespace ftgc::bench::python
