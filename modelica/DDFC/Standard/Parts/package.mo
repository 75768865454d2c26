within DDFC.Standard;
package Parts "What the standard models share"
end Parts;
